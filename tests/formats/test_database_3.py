"""A database of format 3 opens whole. This file and `database_3/` never change.

The sample is a backup of four made-up movements. Its last jump was still waiting for its landing.
"""

import shutil
from pathlib import Path

import pytest

import sentient
from sentient.generated import DropLand
from sentient.site.config import load_config
from sentient.site.stubs import ServiceStubs
from support import eventually


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_it_knows_which_event_completed_each_movement_and_which_still_waits(
    engine, cli, start, write_config, tmp_path, request
):
    url = "sqlite:///restored.db" if engine == "sqlite" else request.getfixturevalue("postgres").new_url()
    file = write_config(tmp_path, database=url)
    backup = shutil.copy(Path(__file__).with_name("database_3") / "site.db", tmp_path)
    assert cli("restore", backup, "-c", file).returncode == 0
    start("serve", "nameserver", "repository", "notification", "-c", file).ready()

    with sentient.connect(file) as site, ServiceStubs(load_config(file).address) as peers:
        assert [(one.id, one.complete) for one in site.movements(person="Ada")] == [
            ("still", True),
            ("first", True),
            ("landing", True),
            ("second", False),
        ]
        times = {"start_s": 5.65, "end_s": 6, "announced_s": 6}
        peers.repository.add(
            DropLand(
                id="last", type="drop_land", source="hall", track="t", confidence=1, flags=(), settling_s=1, **times
            )
        )
        start("serve", "characterisation", "-c", file).ready()
        stream, heard = site.events(since=0, complete=True), []
        eventually(lambda: heard.extend(stream.poll(1)) or len(heard) >= 5)
    assert [event.movement.id for event in heard] == ["still", "first", "landing", "second", "last"]
    assert (heard[1].movement.flight_time_s, heard[3].movement.next) == (0.5, "last")
