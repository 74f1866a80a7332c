"""Real databases of both kinds, and a site with the services that hold data."""

from contextlib import ExitStack, closing

import pytest

from sentient.generated import Query, Step, Trace
from sentient.site.config import load_config
from sentient.site.services.host import run_services
from sentient.site.stubs import ServiceStubs
from support.databases import connect, run_sql


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/site.db"
    return request.getfixturevalue("postgres").new_url()


@pytest.fixture(scope="session")
def sql():
    """Runs one statement as another program would."""
    return run_sql


@pytest.fixture(scope="session")
def dump():
    """Every row of every table, by table."""

    def read(url):
        with closing(connect(url)) as connection:
            names = ["_marks", "_schema", *(name for (name,) in connection.execute("SELECT name FROM _schema"))]
            return {name: set(connection.execute(f'SELECT * FROM "{name}"')) for name in names}

    return read


@pytest.fixture(scope="session")
def step():
    """Makes a step whose start time in seconds is its number."""

    def make(number, cls=Step, **changes):
        times = {"start_s": number, "end_s": number + 0.5, "announced_s": number + 0.5}
        trace = Trace(start_s=number, rate_hz=1000, force_n=(700.5,) * 50)
        common = {"id": f"step-{number}-", "type": "step", "source": "hall", "confidence": 1, "flags": ()}
        return cls(**common | times | {"force_trace": trace, "complete": False} | changes)

    return make


class DataSite(ExitStack):
    def __init__(self, file, services):
        super().__init__()
        self.file, self.config = file, load_config(file)
        self.enter_context(run_services(self.config, ["nameserver", *services])).start()
        self.peers = self.enter_context(ServiceStubs(self.config.address, 60))
        self.repository = self.peers.repository

    def movements(self):
        return self.repository.find(Query(), None, 1000).movements

    def events(self):
        return self.repository.log(0, 0).events


@pytest.fixture
def site_on(write_config, tmp_path):
    """Starts a site on a database, with the repository alone or with these services."""
    with ExitStack() as stack:

        def start(url, *services, **settings):
            file = write_config(tmp_path, database=url, **settings)
            return stack.enter_context(DataSite(file, services or ["repository"]))

        yield start
