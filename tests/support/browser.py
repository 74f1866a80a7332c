"""A real Chromium."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support import PATIENCE_S, program

# With no GPU, sixty frames a second would take a whole core.
_FEW_FRAMES = """
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => setTimeout(() => request(draw), 250);
"""


@contextmanager
def chromium():
    """Gives a function that opens an empty page."""
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-gpu", "--disable-quic"]
        )

        def new_page(**options):
            page = browser.new_page(reduced_motion="reduce", **options)
            page.set_default_timeout(PATIENCE_S * 1000)
            page.add_init_script(_FEW_FRAMES)
            return page

        yield new_page
