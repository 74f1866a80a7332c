"""A real Chromium."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support import PATIENCE_S, program

# With no GPU, sixty frames a second would take a whole core.
_FEW_FRAMES = """
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => setTimeout(() => request(draw), 250);
"""
# On a busy machine, a request may take longer than a user would wait.
_NO_TIME_OUTS = "AbortSignal.timeout = () => new AbortController().signal;"

COUNT_COLOURS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Set(new Uint32Array(data.buffer)).size;
}"""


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
            page.add_init_script(_FEW_FRAMES + _NO_TIME_OUTS)
            return page

        yield new_page


def fact(page, name):
    """Return the locator of a labelled value in the movement's side panel."""
    return page.locator("dialog .facts div").filter(has=page.get_by_text(name, exact=True)).locator("dd")


def wait_for_colours(canvas, count):
    """Wait until a canvas has more than this many colours, which shows that something is drawn on it."""
    canvas.page.wait_for_function(f"canvas => ({COUNT_COLOURS})(canvas) > {count}", arg=canvas.element_handle())
