"""Runs the examples of the pages that need a running site."""

import re
import shutil
import socket

import numpy as np
import pytest

from support import ROOT, eventually, made_up, program
from support.browser import chromium
from support.manual import PAGES, Reader, blocks


@pytest.fixture
def reader(live, tmp_path):
    shutil.copy(live.file, tmp_path)
    with Reader(tmp_path) as reader:
        reader.stand_ins = {"9090": live.config.nameserver.port, "8080": live.config.web.port}
        yield reader


def test_no_page_with_an_example_is_left_out():
    files = ("docs/test_pages.py", "docs/test_clients.py", "web/test_engines.py")
    tests = "".join((ROOT / "tests" / file).read_text() for file in files)
    with_examples = [page for page in PAGES if any(block.language != "text" for block in blocks(page))]
    assert [page for page in with_examples if f'"{page}"' not in tests] == []


def assert_prints_heights(process):
    """Any six jumps in a row include three rebounds, which have no height when they are created."""
    assert process.until(lambda: len(process.lines) >= 6), process.notices
    assert all(0.1 < float(line.split()[0]) < 0.35 for line in process.lines)


def test_the_readme(reader):
    reader.stand_ins["sentient demo"] = "sentient demo --seconds 0.2"
    reader.follow("README", but=["powershell"])
    assert_prints_heights(reader.started[-1])
    posix, windows, _ = (block.text.splitlines() for block in blocks("README"))
    assert windows[-2:] == posix[-2:]


def test_the_python_guide(reader, visit):
    made_up.save_table(visit, reader.folder / "jumps.csv")
    reader.follow("python")
    heights, related, tables, _, with_pyro = reader.started
    assert_prints_heights(heights)
    assert_prints_heights(with_pyro)
    assert "'crouch', 'jump', 'drop_land'" in related.lines[0]
    assert any(re.fullmatch(r"jump +\d{4}\.\d+", line) for line in tables.lines)
    assert float(tables.lines[-1].split()[1]) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(("page", "prints"), [("world", r"\d people"), ("wearables", "None made")])
def test_the_clients_print_what_they_receive(reader, page, prints):
    reader.follow(page)
    assert re.match(prints, reader.started[0].lines[0])


def test_the_bridge_in_contributing(reader):
    reader.do(blocks("CONTRIBUTING")[-1])
    reader.started[0].says("hall is available").says("jump")


def test_games(reader, launch):
    reader.environment["DISPLAY"] = f":{next(launch(program('Xvfb'), '-displayfd', 1, '-nolisten', 'tcp'))}"
    reader.follow("games")
    reader.started[0].says("press space").says("release space")


def test_bridges(reader, broker, new_home):
    broker.start()
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        reader.stand_ins |= {"9000": receiver.getsockname()[1], "homeassistant.local": f"127.0.0.1:{broker.port}"}
        home = new_home()
        reader.follow("bridges")
    (topic,) = re.findall(r"topic: (\S+)", blocks("bridges")[-1].text)
    assert eventually(lambda: home.payloads(topic))


def test_http(reader, live, visit):
    made_up.save_table(visit, reader.folder / "walk.csv")
    reader.follow("http", but=["js"])
    assert '"type":"jump"' in reader.started[-1].lines[0]
    (script,) = (reader.local(block.text) for block in blocks("http") if block.language == "js")
    with chromium() as new_page:
        (page := new_page()).goto(f"{live.url}api/floors")
        with page.expect_console_message(lambda message: message.text.startswith("hall.")):
            page.evaluate(f"() => {{ {script} }}")


def test_files(reader, visit):
    made_up.save_table(visit, reader.folder / "jump.txt")
    time_s = np.arange(1501) / 600
    foot = [0 * time_s, 400 + 50 * np.cos(6 * time_s), 0 * time_s, 0.3 * time_s, 0 * time_s, 0.1 + 0 * time_s]
    names = [f"{side}ground_force_{kind}{axis}" for side in ("", "1_") for kind in "vp" for axis in "xyz"]
    header = "nRows=1501\nendheader\n" + "\t".join(["time", *names])
    np.savetxt(reader.folder / "walk.mot", np.c_[time_s, *foot, *foot], "%.6f", "\t", header=header, comments="")
    reader.follow("files")
    assert any("jump" in line for line in reader.started[0].lines[1:])
    assert any(",jump," in line for line in reader.started[-2].lines)


def test_data(reader, write_config):
    backup, restore, *rest = blocks("data")
    reader.do(backup)
    live = (reader.folder / "nameserver.yml").read_text()
    write_config(reader.folder)  # a site that is stopped, and has no database
    reader.do(restore)
    assert (reader.folder / "sentient.db").exists()
    (reader.folder / "nameserver.yml").write_text(live)
    reader.stand_ins['"Ada Lovelace"'] = '"Ada Lovelace" --yes'  # instead of typing the confirmation
    for block in rest:
        reader.do(block)
