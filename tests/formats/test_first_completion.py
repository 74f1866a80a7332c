"""What the first release stored counts as complete, and its users' types keep names that Sentient now has too.

`own_names/` was compiled and stored by the first release. This file and that folder never change.
"""

import shutil
from pathlib import Path

import Pyro5.api
import pytest
import yaml

from support import eventually
from support.databases import run_sql

HERE = Path(__file__).parent
OWN_VALUES = {
    "plank": {"complete": False},
    "burpee": {"reached": "complete", "complete": True},
    "squat": {"Complete": 0.5, "peak_force_n": "high", "complete": True},
    "tuck": {"complete": 0.25},
    "lunge": {"complete": "all", "base_type": 7},
}


@pytest.fixture
def serve(start, write_config, tmp_path):
    """Serves a database, and returns a function that gives a stock Pyro5 proxy for one of its services."""

    def run(url, types):
        file = write_config(tmp_path, database=url, types=[str(types)])
        start("serve", "nameserver", "repository", "notification", "characterisation", "-c", file).ready()
        port = yaml.safe_load(file.read_text())["nameserver"]["port"]
        return lambda name: Pyro5.api.Proxy(f"PYRONAME:sentient.{name}@127.0.0.1:{port}")

    return run


def replay(proxy, wanted):
    with proxy("notification") as notification:
        return eventually(lambda: notification.read(wanted, {"seq": 0}, 1.0)["events"])


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_each_movement_is_complete_and_is_heard_once_in_its_last_state(engine, serve, tmp_path, request):
    shutil.copytree(HERE / "first", tmp_path / "first")
    url = "sqlite:///first/site.db"
    if engine == "postgresql":
        run_sql(url := request.getfixturevalue("postgres").new_url(), (HERE / "first" / "site.sql").read_text())
    proxy = serve(url, tmp_path / "first" / "dance")
    with proxy("repository") as repository:
        stored = {one["id"]: one for one in repository.find({}, None, 1000)["movements"]}
    heard = [event["movement"] for event in replay(proxy, {"complete": True})]
    assert len(heard) == len(stored) > 10 and {one["id"]: one for one in heard} == stored
    assert all(one["complete"] for one in heard)


@pytest.mark.parametrize("compiled_again", [False, True])
def test_a_users_own_attributes_hide_those_that_were_added(compiled_again, serve, cli, tmp_path):
    shutil.copytree(HERE / "own_names", tmp_path, dirs_exist_ok=True)
    if compiled_again:
        assert cli("compile", tmp_path / "gym.idl", "-o", tmp_path / "gym").returncode == 0
    proxy = serve("sqlite:///site.db", tmp_path / "gym")
    heard = replay(proxy, {"complete": True})
    assert [event["movement"]["id"] for event in heard] == list(OWN_VALUES)
    for event, expected in zip(heard, OWN_VALUES.values(), strict=True):
        with Pyro5.api.Proxy(event["ref"]) as movement:
            assert {name: getattr(movement, name) for name in expected} == expected
        assert {name: event["movement"][name] for name in expected} == expected
    assert run_sql(f"sqlite:///{tmp_path}/site.db", "SELECT DISTINCT complete FROM sentient_movement") == [(True,)]
