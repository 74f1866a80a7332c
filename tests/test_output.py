"""A user's text reaches the commands' output whole and within its line, and sends no commands to a terminal."""

import os
import subprocess
import sys

import pytest

from sentient.cli.output import print_error, print_event, print_movement
from sentient.generated import Event, Movement
from sentient.util.text import one_line
from support import PATIENCE_S

CONTROLS = ["\n", "\r", "\r\n", "\x0b", "\x85", "\u2028", "\x1b[2J", "\x9b2J", "\x08", "\u202e"]


@pytest.mark.parametrize("control", CONTROLS)
def test_a_name_stays_within_the_line_of_its_movement_event_or_error(control, capsys):
    name = f"Ada{control}Bo"
    times = {"start_s": 1.7e9, "end_s": 1.7e9 + 1, "announced_s": 1.7e9}
    movement = Movement(id="a", type="static", source=name, person=name, confidence=1.0, flags=(name,), **times)
    print_movement(movement, as_json=False)
    print_event(Event(seq=1, kind="created", movement=movement), as_json=False)
    print_error(f"nobody is called {name}")
    lines = "".join(capsys.readouterr()).splitlines()
    assert [line.count(ascii(name)[1:-1]) for line in lines] == [3, 3, 1]
    assert all(map(str.isprintable, lines))


@pytest.mark.parametrize("name", ["山田\u3000太郎", "Zoë\u00a0Ng", "\u0639\u0644\u06cc\u200c\u0631\u0636\u0627"])
def test_the_spaces_and_joiners_of_other_scripts_are_kept(name):
    assert one_line(name) == name


def test_a_command_reports_a_file_with_a_line_break_in_its_name_on_one_line(cli):
    done = cli("gait", "list", "--gallery", "no\nsuch\x1b[2J.json")
    (line,) = done.stderr.splitlines()
    assert r"no\nsuch\x1b[2J.json" in line


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path, encoding):
    folder = tmp_path / "Zoë 山田"
    command = [sys.executable, "-m", "sentient", "certs", "token", "--folder", folder]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    made, refused = (subprocess.run(command, capture_output=True, env=environment, timeout=PATIENCE_S) for _ in "12")
    assert made.stdout.decode().strip() == str(folder / "token")
    assert f"{folder / 'token'}: it exists" in refused.stderr.decode()
