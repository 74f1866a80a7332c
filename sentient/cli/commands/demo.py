import math
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sentient.cli.output import notice
from sentient.cli.running import Feed, JsonOption, until_interrupted
from sentient.errors import InputError

if TYPE_CHECKING:
    from sentient.services.host import Host

_FLOOR = "demo"
_ZONES = {"door": [[0, 0], [1.4, 0], [1.4, 1], [0.9, 1.5], [0, 1.5]], "store": [[3.5, 1.5], [5, 1.5], [5, 3], [3.5, 3]]}
_POLL_S = 0.05


def command(
    file: Annotated[Path | None, typer.Argument(help="A recording to replay.  [default: simulated people]")] = None,
    as_json: JsonOption = False,
    speed: Annotated[float, typer.Option(metavar="X", help="How many times faster than life to play.")] = 1.0,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="Stop after this time, and not before, whatever FILE's length.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="FILE's sample rate, if it holds none.")] = None,
) -> None:
    """Run a whole site on free ports with a temporary database, and print its events."""
    for option, value in (("--speed", speed), ("--seconds", seconds), ("--rate", rate)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} is {value:g}. Give a number above 0")
    if rate and not file:
        raise InputError("--rate is the sample rate of a FILE. Name one, or leave --rate out")
    source: dict[str, Any] = (
        {"type": "replay", "file": file, "rate_hz": rate} if file else {"type": "simulator", "people": 3}
    )
    with until_interrupted(), tempfile.TemporaryDirectory(prefix="sentient-") as folder:
        from sentient.config import Config
        from sentient.services.host import hosting_on_free_port
        from sentient.web import serving

        settings = {
            "database": f"sqlite:///{folder}/demo.db",
            "floors": {_FLOOR: {"source": source | {"speed": speed}, "zones": {} if file else _ZONES}},
        }
        with hosting_on_free_port(Config.model_validate(settings)) as host, serving(host.config, free_port=True) as url:
            playing = f"Replaying {file}" if file else "Simulating three people"
            notice(f"{playing} through a whole site; its name server is at {host.config.address}. Ctrl-C stops.")
            notice(f"The dashboard is at {url}")
            _play(host, as_json, seconds)
            if host.faults():
                raise typer.Exit(2)


def _play(host: "Host", as_json: bool, seconds: float | None) -> None:
    """Print the events until the time is up or, with no time given, until the last one that the source leads to."""
    from sentient.client import Site
    from sentient.services.peers import Peers

    with Site(host.config) as site, Peers(host.config.address) as peers:
        events, feed, seq = site.events(), Feed(as_json), 0
        host.start()
        deadline = time.monotonic() + (seconds or math.inf)
        while time.monotonic() < deadline:
            for event in (batch := events.poll(_POLL_S)):
                if event.seq == 1 and not as_json:
                    notice(f"Any Pyro5 program can open each movement: Pyro5.api.Proxy({event.ref!r})")
                feed.print(event)
                seq = event.seq or seq
            if not batch and seconds is None and peers.settled_at([_FLOOR]) == seq:
                if not seq and not host.faults():
                    notice("The recording holds no movement.")
                return
