"""The examples of docs/guides/engines.md, in a real browser, Godot and Node, on a site that has a token."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import yaml
from playwright.sync_api import expect

from sentient.site.config import Config, load_config
from sentient.testing import Crouch, Jump, Rise, Stand, StepOn, simulated_site
from sentient.web import backend, controls, serving
from support import PATIENCE_S, ROOT, eventually, free_port, lacking, program
from support.browser import chromium
from support.manual import blocks, commands
from support.patient import lift_time_limits

TOKEN = "a-token/that+nobody=guesses"
GAME = ROOT / "examples" / "browser_game"


@pytest.fixture(scope="module")
def floor():
    """A site with a player on its floor."""
    with pytest.MonkeyPatch.context() as patch, simulated_site(speed=4, floor={"layout": {"tile_m": 2}}) as simulation:
        lift_time_limits(patch.setattr)
        patch.setattr(backend, "_TIMEOUT_S", PATIENCE_S)
        patch.setattr(controls, "START_S", PATIENCE_S)
        simulation.do(StepOn(), Stand(3))
        yield simulation


@pytest.fixture
def web(floor, monkeypatch):
    """The site's web server, which a test may stop and start. `local` puts the test's ports into an example."""
    port, page_port = free_port(), free_port()

    def local(text):
        return text.replace("8080", str(port)).replace("8000", str(page_port))

    example = Config.model_validate(yaml.safe_load(local((GAME / "nameserver.yml").read_text())))
    config = load_config(floor.config).model_copy(update={"web": example.web.model_copy(update={"port": port})})
    monkeypatch.setenv("SENTIENT_TOKEN", TOKEN)
    with ExitStack() as stack:
        yield SimpleNamespace(local=local, start=lambda: stack.enter_context(serving(config)), stop=stack.close)


def command(beginning, web):
    """Return the words of the guide's command that begins so, and the lines that it is shown to print."""
    shell = (block for block in blocks("engines") if block.language in ("sh", "console"))
    ((line, shown),) = (found for block in shell for found in commands(block) if found[0].startswith(beginning))
    return web.local(line).split(), shown


def test_the_browser_game(floor, web, launch):
    web.start()
    launch(sys.executable, "-u", *command("python", web)[0][1:], cwd=GAME).says("Serving HTTP")
    with chromium() as new_page:
        (page := new_page()).goto((GAME / "index.html").as_uri())
        expect(status := page.get_by_role("status")).to_contain_text("opened as a file")

        page.goto(web.local("http://127.0.0.1:8000/#site=ws://127.0.0.1:8080&token=") + TOKEN)
        expect(status).to_have_text("Ready")
        status.evaluate(
            "(status) => new MutationObserver(() => (window.jumped ||= status.textContent === 'Jumping'))"
            ".observe(status, { childList: true })"
        )
        floor.do(Stand(2), Jump(0.3), Stand(2), Crouch())
        eventually(lambda: page.evaluate("window.jumped"))
        expect(status).to_have_text("Crouching")
        expect(page.locator("#score")).not_to_have_text("0")
        web.stop()
        expect(status).to_contain_text("Cannot connect")
        floor.do(Rise(), Stand(2))
        web.start()
        expect(status).to_have_text("Ready")


def test_the_godot_script(floor, web, launch, tmp_path):
    project = shutil.copytree(ROOT / "examples" / "godot", tmp_path / "examples" / "godot")
    (project / "player.gd").write_text(web.local((project / "player.gd").read_text()))
    (name, *arguments), shown = command("godot", web)
    godot = launch(program(name), *arguments, HOME=str(tmp_path)).says("Connecting", 2)
    web.start()

    def jumps():
        floor.do(Stand(2), Jump(0.3), Stand(2))
        return set(shown) <= set(godot.lines) or godot.poll() is not None

    eventually(jumps)  # The first jump may come before Godot has connected again.
    floor.do(Crouch())
    eventually(lambda: [line for line in godot.lines if line.startswith("crouch")][-1:] == ["crouch begins"])
    web.stop()
    godot.says("crouch ends", godot.lines.count("crouch begins"))
    floor.do(Rise(), Stand(2))
    assert not any("SCRIPT ERROR" in line for line in godot.notices)


def test_the_node_script_with_the_guides_way_to_give_the_token(floor, web, launch, tmp_path):
    version = subprocess.check_output([program("node"), "--version"], text=True)
    major, minor, _ = map(int, version.lstrip("v").split("."))
    if (major, minor) < (20, 10):
        lacking("Node is older than 20.10, and has no WebSocket")
    script, with_token = (block for block in blocks("engines") if block.language == "js")
    opening, rest = web.local(script.text).split("\n", 1)
    url = opening.split('"')[1]
    (tmp_path / script.file).write_text(f'const url = "{url}", token = "{TOKEN}";\n{with_token.text}{rest}')
    web.start()
    node = launch(program("node"), *["--experimental-websocket"] * (major < 22), script.file).says("Jump!")
    floor.do(Jump(0.2), Stand(2))
    assert node.until(lambda: any(abs(float(line) - 0.2) < 0.03 for line in node.lines[1:])), node.notices
