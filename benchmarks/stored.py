"""Measure the cost of storing a movement, and the repository's speed and memory with a million stored movements.

python benchmarks/stored.py [--movements 1000000] [--large sqlite postgresql]

A repository in its own process creates and links 1,000 simulated movements. A second database is then filled with
copies of their rows, including details, events and index entries. Both are then sent the same requests.
"""

import argparse
import math
import multiprocessing
import random
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import psutil
import Pyro5.api
import yaml
from live import SENTIENT, free_port, start

from sentient.floor import pipeline
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.characterisation.linker import Linker
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.recogniser import Recogniser
from sentient.generated import Query
from sentient.site.config import load_config
from sentient.site.names import MOVEMENTS
from sentient.site.packing import pack_result
from sentient.site.services.characterisation import link_to_revision
from sentient.site.stubs import ServiceStubs
from sentient.sources.simulator import Crouch, Jump, March, Rise, Stand, StepOn, Walk, simulate
from sentient.store.copy import copy_database
from sentient.store.database import Database
from sentient.store.engine import quoted
from sentient.store.layouts import read_layouts

SMALL_COUNT = 1000
PAGE_SIZE = 100
READS = 600
LAP = [Walk(3), Stand(1), Jump(0.2), March(4, math.pi), Walk(3), Crouch(), Stand(1), Rise(), March(4, 0.0)]
LAP_S = 100
"""The time from the start of one lap to the start of the next. Each lap is a separate track."""


def simulated_movements():
    """Yield the id, start time, packed recognition result and resulting revisions of `SMALL_COUNT` movements."""
    simulation = simulate([StepOn(0.6, 1.0, heading_rad=0), Stand(2), *LAP], seed=1)
    recogniser, characteriser, linker = Recogniser(Model.load(), "hall"), Characteriser(), Linker()
    blocks = pipeline.extract(simulation.layout, [simulation.readings])
    lap = [result for block in blocks for result in recogniser.feed(block) if not result.early]
    for number in range(SMALL_COUNT):
        laps, result = number // len(lap), lap[number % len(lap)]
        forces = replace(result.forces, track=f"1800000000-{laps}", origin_s=1.8e9 + laps * LAP_S)
        result = replace(result, id=f"hall.{forces.track}.{1_800_000_000_000 + number}", forces=forces, follows=None)
        movement = characteriser.characterise(result)
        yield result.id, movement.start_s, pack_result(result), tuple(map(link_to_revision, linker.feed(movement)))


@contextmanager
def repository(url):
    """Run a repository in a new process. Yield its stub, the name server's address and the process."""
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "nameserver.yml")
        file.write_text(yaml.safe_dump({"database": url, "nameserver": {"port": free_port(stack)}}))
        address = load_config(file).address
        process = start(stack, *SENTIENT, "serve", "nameserver", "repository", "-c", file)
        process.stdout.readline()
        yield stack.enter_context(ServiceStubs(address)).repository, address, psutil.Process(process.pid)


def measure_storing(engine, url, movements):
    """Store and link the movements, and print the rate and the cost of each."""
    with repository(url) as (client, _, process):
        spent_s, cpu_s = defaultdict(float), sum(process.cpu_times()[:2])
        empty = size_bytes(url)
        for cause, (_, _, packed_result, revisions) in enumerate(movements, 1):
            spent_s["create"] += timed(client.create, packed_result)
            spent_s["revise"] += timed(client.revise, cause, revisions) if revisions else 0
        cpu_s, events = sum(process.cpu_times()[:2]) - cpu_s, client.log(0, 0).last
        create_hz, linked_hz = SMALL_COUNT / spent_s["create"], SMALL_COUNT / sum(spent_s.values())
        cpu_ms, bytes_each = cpu_s / SMALL_COUNT * 1000, (size_bytes(url) - empty) / SMALL_COUNT
        print(
            f"{engine}: one caller stores {create_hz:.0f} movements a second by create, and "
            f"{linked_hz:.0f} with their links; each takes {cpu_ms:.1f} ms of the "
            f"repository's CPU, {events / SMALL_COUNT:.1f} events and {bytes_each:,.0f} bytes"
        )


def size_bytes(url):
    """Return the size of a database."""
    with closing(Database(url)) as database:
        if url.startswith("sqlite"):
            return database.value("PRAGMA page_count") * database.value("PRAGMA page_size")
        return sum(database.value("SELECT pg_total_relation_size(?)", name) for name in read_layouts(database))


def replicate_rows(url, copies, span_s):
    """Fill the database with copies of its rows. Copy n has ids that start with n, and is n spans later."""
    with closing(Database(url)) as database:
        last, layouts = database.value("SELECT max(seq) FROM _events"), read_layouts(database)
        shifts = {"seq": last, "key": 1, **dict.fromkeys(("start_s", "end_s", "announced_s", "time_s"), span_s)}
        for copy in range(1, copies):
            with database.transaction():
                for layout in (table for table in layouts.values() if "uri" in table.columns):
                    cells = {name: quoted(name) for name in layout.columns}
                    cells |= {
                        name: f"'{copy:06}' || {name}"
                        for name in ("uri", "id", "track", "previous", "next")
                        if name in cells
                    }
                    cells |= {name: f"{name} + {shift * copy}" for name, shift in shifts.items() if name in cells}
                    # The original ids start with "hall", and those of the copies with a digit.
                    originals = f"{quoted(layout.name)} WHERE uri >= 'h' AND uri < 'i'"
                    database.write(
                        f"INSERT INTO {quoted(layout.name)} SELECT {', '.join(cells.values())} FROM {originals}"
                    )
        if not url.startswith("sqlite"):
            database.write("ANALYZE")


class PlainObject:
    """An ordinary Pyro5 object, which is the baseline for a default servant's attribute read."""

    @Pyro5.api.expose
    @property
    def start_s(self):
        """A constant time."""
        return 1.8e9


def serve_plain_object(pipe):
    """Serve a `PlainObject`, and send its URI through the pipe."""
    Pyro5.config.SOCK_NODELAY = True
    daemon = Pyro5.api.Daemon("127.0.0.1")
    pipe.send(str(daemon.register(PlainObject())))
    daemon.requestLoop()


@contextmanager
def plain_object():
    """Run a `PlainObject` in a new process, and yield its URI."""
    context = multiprocessing.get_context("spawn")
    parent_end, child_end = context.Pipe()
    process = context.Process(target=serve_plain_object, args=(child_end,))
    process.start()
    try:
        yield parent_end.recv()
    finally:
        process.terminate()
        process.join()


def timed(call, *arguments):
    """Return the seconds that a call takes."""
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def compare(engine, urls, movements, span_s):
    """Print the memory and the response times of a small and a large database.

    `urls` maps the number of copies to the database's URL. Each read is of a random movement, through a stock proxy.
    """
    times_s, rng = defaultdict(list), random.Random(1)
    with ExitStack() as stack:
        sites = {copies: stack.enter_context(repository(url)) for copies, url in urls.items()}
        plain = stack.enter_context(Pyro5.api.Proxy(stack.enter_context(plain_object())))
        for turn in range(READS):
            uri, start_s, *_ = rng.choice(movements[: SMALL_COUNT // 2])
            for copies, (client, address, _) in sites.items():
                copy = rng.randrange(copies)
                with Pyro5.api.Proxy(address.reference(MOVEMENTS, f"{copy:06}{uri}" if copy else uri)) as proxy:
                    proxy._pyroBind()
                    times_s["an attribute read", copies].append(timed(getattr, proxy, "start_s"))
                    for target in (proxy, plain) * 3:
                        kind = "bare" if target is plain else "servant"
                        times_s[kind, copies].append(timed(getattr, target, "start_s"))
                if turn % 4 == 0:
                    filters = [{}, {"type": "step"}, {"source": "hall"}][turn % 3]
                    page = partial(client.find, Query(from_s=start_s + copy * span_s, **filters))
                    times_s[f"a page of {PAGE_SIZE}", copies].append(timed(page, page(None, 1).cursor, PAGE_SIZE))
        memory_mb = [process.memory_info().rss / 1e6 for *_, process in sites.values()]
    ms = {key: median(samples) * 1000 for key, samples in times_s.items()}
    small, large = urls
    print(f"{engine}, {small * SMALL_COUNT:,} against {large * SMALL_COUNT:,} movements:")
    rows = [("the repository's memory", *memory_mb, "MB", 1.1)]
    rows += [
        (what, ms[what, small], ms[what, large], "ms", 1.5) for what in ("an attribute read", f"a page of {PAGE_SIZE}")
    ]
    rows += [("a bare attribute read against a default servant's", ms["bare", large], ms["servant", large], "ms", 2)]
    for what, base, other, unit, limit in rows:
        verdict = "met" if other / base <= limit else "MISSED"
        print(f"  {what}: {base:.3g} and {other:.3g} {unit}, {other / base:.2f} times (at most {limit}: {verdict})")


@contextmanager
def postgresql():
    """Run the tests' PostgreSQL server with default settings. Yield a function that returns a new database's URL."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.databases import postgres_server

    with postgres_server() as server:
        yield server.new_url


@contextmanager
def sqlite():
    """Yield a function that returns the URL of a new SQLite database."""
    with tempfile.TemporaryDirectory() as folder:
        yield lambda: f"sqlite:///{tempfile.mkdtemp(dir=folder)}/site.db"


def main() -> None:
    """Measure storing on both engines, and compare sizes on those that `--large` names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--movements", type=int, default=1_000_000, help="in the large database, at least 2,000")
    parser.add_argument("--large", nargs="*", choices=("sqlite", "postgresql"), default=["sqlite"])
    options = parser.parse_args()
    Pyro5.config.SOCK_NODELAY = True
    movements, copies = list(simulated_movements()), max(options.movements // SMALL_COUNT, 2)
    span_s = math.ceil(movements[-1][1] - movements[0][1]) + LAP_S
    for engine in (sqlite, postgresql):
        with engine() as new_url:
            measure_storing(engine.__name__, small := new_url(), movements)
            if engine.__name__ in options.large:
                copy_database(small, large := new_url())
                replicate_rows(large, copies, span_s)
                compare(engine.__name__, {1: small, copies: large}, movements, span_s)


if __name__ == "__main__":
    main()
