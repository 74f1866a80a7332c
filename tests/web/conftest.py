"""Real sites behind a real web server, a reader of Server-Sent Events, and pages in a real browser."""

import json
import re
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import httpx
import pytest
import yaml
from playwright.sync_api import expect

from sentient import generated
from sentient.generated import Path, Phase, Point, Trace
from sentient.site.config import load_config
from sentient.site.services.host import run_services
from sentient.site.stubs import ServiceStubs
from sentient.sources.simulator import Jump, Stand, StepOff, StepOn, Wait, simulate
from sentient.store import LoggedStore
from sentient.testing import simulated_site
from sentient.web import serving
from support import PATIENCE_S, free_port, made_up
from support.browser import chromium

T0 = 1_800_000_000.0
MARKUP = '<img src=x onerror="document.title=1">/a,b'
IDL = """
#include "movements.idl"
module dance {
  enum Mood { solemn, playful };
  // Not Sentient's Point.
  struct Point { short beats; };
  // A bow from the waist.
  interface DeepBow : sentient::Movement {
    // The least force on the way down.
    readonly attribute double least_n;
    readonly attribute Mood mood;
    readonly attribute string<80> remark;
    readonly attribute sentient::Phase descent;
    readonly attribute dance::Point timing;
    readonly attribute sequence<double, 3> wobbles_m;
    readonly attribute sentient::Movement answers;
  };
};
"""
TIME_LIMITS = (
    "sentient.client.status.survey.TIMEOUT_S",
    "sentient.site.services.movement_publisher.EARLY_TIMEOUT_S",
    "sentient.sources.sensors.lines.SILENCE_S",
    "sentient.web.backend._TIMEOUT_S",
    "sentient.web.status.TIMEOUT_S",
    "sentient.web.uploads.TIMEOUT_S",
)


class Stream:
    """The messages of one response, each a dictionary of its fields."""

    def __init__(self, response):
        assert response.status_code == 200, response.read()
        assert response.headers["content-type"].startswith("text/event-stream")
        self._lines = response.iter_lines()
        self.opening = self._message()

    def _message(self):
        return dict(line.split(": ", 1) for line in iter(self._lines.__next__, "") if not line.startswith(":"))

    def __iter__(self):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            if "data" in (message := self._message()):
                yield message | {"data": json.loads(message["data"])}
        pytest.fail("the message never came")

    def take(self, count):
        messages = iter(self)
        return [next(messages) for _ in range(count)]


class Web(httpx.Client):
    def __init__(self, url):
        limits = httpx.Limits(max_connections=None)
        super().__init__(base_url=url, timeout=PATIENCE_S, trust_env=False, limits=limits)
        self.url = url

    @contextmanager
    def follow(self, route, headers=None, **params):
        with self.stream("GET", route, headers=headers, params=params) as response:
            yield Stream(response)


class Site(ExitStack):
    """A site with no floor, whose database holds known movements. Its services can be stopped and started."""

    RUNNING = ("daq", "extraction", "repository", "notification")

    def __init__(self, folder, types, **web):
        super().__init__()
        settings = {"nameserver": {"port": free_port()}, "types": [types.__path__[0]], "web": web}
        self.file = folder / "nameserver.yml"
        self.file.write_text(yaml.safe_dump(settings))
        self.config = load_config(self.file)
        self.movements = _movements(types)
        with LoggedStore(self.config.database_url, self.config.load_types().values()) as store, store.transaction():
            for movement in self.movements:
                store.insert(movement.id, movement)
        self.services = self.enter_context(ExitStack())
        self.start()
        self.peers = self.enter_context(ServiceStubs(self.config.address))
        self.web = self.enter_context(Web(self.enter_context(serving(self.config, free_port=True))))
        self._revisions = 0

    def start(self):
        self.services.enter_context(run_services(self.config, ["nameserver", *self.RUNNING])).start()

    def rename(self, id, person):
        """Cause one `updated` event."""
        self._revisions += 1
        revision = generated.Revision(id=id, changes=json.dumps({"person": person}))
        self.peers.repository.revise(self._revisions, (revision,))

    def announce(self, **changes):
        """Cause one `early` event."""
        self.peers.notification.announce(replace(self.movements[-2], **changes))


def _movements(types):
    """Sixty steps along the hall, two to each start; then a jump, and a user's own type with markup in its texts."""

    def common(id, type, start_s, x_m):
        times = {"start_s": T0 + start_s, "end_s": T0 + start_s + 0.5, "announced_s": T0 + start_s + 0.4}
        origin = {"source": "hall", "location": Point(x_m=x_m, y_m=1.0)}
        return {"id": id, "type": type, "confidence": 0.9, "flags": (), **times, **origin}

    steps = [generated.Step(**common(f"step{n:02}", "step", n // 2, n / 10), length_m=0.7) for n in range(60)]
    jump = generated.Jump(
        **common("jump", "jump", 100, 7.0),
        previous="step59",
        height_m=0.31,
        thrust=Phase(start_s=T0 + 100, end_s=T0 + 100.25),
        force_trace=Trace(start_s=T0 + 100, rate_hz=4, force_n=(800.0, 1900.0, 0.0)),
        stabilogram=Path(time_s=(T0 + 100, T0 + 100.25), x_m=(7.0, 7.01), y_m=(1.0, 1.04)),
    )
    bow = types.DeepBow(
        **common(f"bow {MARKUP}?#%".replace(" ", "_"), "deep_bow", 200, 8.0) | {"source": MARKUP, "person": MARKUP},
        least_n=412.0,
        mood="solemn",
        remark=MARKUP,
        descent=Phase(start_s=T0 + 200, end_s=T0 + 200.125),
        timing=types.Point(beats=3),
        wobbles_m=(0.01, 0.02),
        answers="jump",
    )
    return [*steps, jump, bow]


@pytest.fixture(scope="module", autouse=True)
def no_time_limits():
    """Lift the limits in real time after which the site gives up, so that a busy machine loses nothing."""
    with pytest.MonkeyPatch.context() as patch:
        for name in TIME_LIMITS:
            patch.setattr(name, PATIENCE_S)
        yield


@pytest.fixture(scope="session")
def dance(compiled):
    return compiled(IDL)


@pytest.fixture(scope="module")
def site(tmp_path_factory, dance):
    """A site that is shared by the tests of a module, which must not change it."""
    with Site(tmp_path_factory.mktemp("site"), dance, origins=["http://Game.test:5173/"]) as made:
        yield made


@pytest.fixture
def own_site(tmp_path, dance):
    with Site(tmp_path, dance) as made:
        yield made


@pytest.fixture
def live():
    """A site with a scripted person on its floor."""
    floor = {"layout": {"grid": [2, 1], "tile_m": 2}, "zones": {MARKUP: [[0, 0], [4, 0], [4, 2], [0, 2]]}}
    with (
        simulated_site(speed=4, floor=floor) as simulation,
        serving(load_config(simulation.config), free_port=True) as url,
        Web(url) as simulation.web,
    ):
        yield simulation


@pytest.fixture(scope="session")
def web_at():
    return Web


@pytest.fixture(scope="session")
def visit(tmp_path_factory):
    """A recording of one jump of 0.3 m, and beside it `bare.csv`: its total force at 200 Hz, with no times."""
    simulation = simulate([StepOn(), Stand(3), Jump(0.3), Stand(2), StepOff(), Wait(1)], seed=1)
    file = tmp_path_factory.mktemp("recording") / "visit.sentient"
    made_up.save_visit(simulation, file)
    force_n = simulation.layout.loads(simulation.readings.values[::5])[0].sum(axis=1)
    file.with_name("bare.csv").write_text("\n".join(["fz_n", *(f"{value:.1f}" for value in force_n)]))
    return file


@pytest.fixture(scope="module")
def new_page():
    with chromium() as new_page:
        yield new_page


@pytest.fixture
def visit_page(new_page):
    """Yield a function that opens a page. The test fails if a script fails or the page contacts another server."""
    problems, pages = [], []

    def open_page(url, view="", **options):
        pages.append(page := new_page(**options))
        page.on("pageerror", problems.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and problems.append(message.text))
        page.on("request", lambda request: request.url.startswith(url) or problems.append(request.url))
        page.goto(url + view)
        expect(page.locator("#connection")).to_have_text(re.compile("Live|Needs attention|Offline"))
        return page

    yield open_page
    for page in pages:
        page.close()
    assert problems == []
