"""A running site for the manual's examples, with a floor and a wearable that are never still for long."""

from types import SimpleNamespace

import pytest

from sentient.site.config import load_config
from sentient.site.services.host import run_services
from sentient.sources.grid import grid
from sentient.sources.simulator import Hops, Jump, Stand, StepOff, StepOn, Wait, simulate
from sentient.web import serving
from support import made_up


@pytest.fixture(scope="session")
def visit():
    return simulate([StepOn(), Stand(2), Jump(0.3), Stand(1), StepOff(), Wait(0.2)], grid(1, 1, (2.0, 2.0)), seed=1)


@pytest.fixture(scope="session")
def visits(tmp_path_factory):
    """The source of a floor that replays a jump and four hops in a loop. Three of the five are rebounds."""
    script = [StepOn(), Stand(2), Jump(0.3), Stand(1), Hops(4, 0.15), Stand(1), StepOff(), Wait(0.2)]
    visit = simulate(script, grid(1, 1, (2.0, 2.0)), seed=1)
    file = made_up.save_visit(visit, tmp_path_factory.mktemp("visit") / "visit.sentient")
    return {"type": "replay", "file": str(file), "loop": True, "speed": 5}


@pytest.fixture(scope="module")
def live(visits, write_config, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    hall = {"source": visits, "zones": {"door": [[0, 0], [2, 0], [2, 2], [0, 2]]}}
    source = {"type": "replay", "file": made_up.save(made_up.suit(), folder / "suit.csv"), "loop": True, "speed": 8}
    suit = {"source": source, "gestures": made_up.save_gestures(folder / "gestures.json")}
    file = write_config(folder, database=f"sqlite:///{folder}/site.db", floors={"hall": hall}, wearables={"suit": suit})
    with run_services(config := load_config(file)) as host, serving(config) as url:
        host.start()
        yield SimpleNamespace(file=file, config=config, url=url)
