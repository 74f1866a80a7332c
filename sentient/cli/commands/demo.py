"""`sentient demo`: run a temporary site with simulated people or a replayed recording."""

import json
import math
import tempfile
import time
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sentient.cli.options import (
    CentreColumnsOption,
    CentreUnitOption,
    ForceColumnsOption,
    ForceUnitOption,
    ForceZeroOption,
    JsonOption,
    RateOption,
    TimeColumnOption,
    TimeUnitOption,
    check_positive,
)
from sentient.cli.output import notice
from sentient.cli.site_commands import EventPrinter, until_interrupted
from sentient.errors import InputError

if TYPE_CHECKING:
    from sentient.site.services.host import ServiceHost

_FLOOR = "demo"
# Polygons on the simulated floor, with corners in metres.
_ZONES = {"door": [[0, 0], [1.4, 0], [1.4, 1], [0.9, 1.5], [0, 1.5]], "store": [[3.5, 1.5], [5, 1.5], [5, 3], [3.5, 3]]}
_POLL_S = 0.05  # How often to check whether the demo is over. Chosen by judgement.


def command(
    file: Annotated[Path | None, typer.Argument(help="A recording to replay.  [default: simulated people]")] = None,
    as_json: JsonOption = False,
    speed: Annotated[float, typer.Option(metavar="X", help="Playback speed. 1 is real time.")] = 1.0,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="Run for exactly this long, even if FILE ends sooner.")
    ] = None,
    rate: RateOption = None,
    time_column: TimeColumnOption = None,
    time_unit: TimeUnitOption = None,
    force_columns: ForceColumnsOption = None,
    force_unit: ForceUnitOption = None,
    force_zero: ForceZeroOption = None,
    centre_columns: CentreColumnsOption = None,
    centre_unit: CentreUnitOption = None,
) -> None:
    """Run a whole site on free ports with a temporary database, and print its events."""
    from sentient.recordings import ColumnOptions

    check_positive(speed=speed, seconds=seconds, rate=rate)
    if rate and not file:
        raise InputError("--rate is the sample rate of a FILE. Name one, or leave --rate out")
    options = ColumnOptions(time_column, time_unit, force_columns, force_unit, force_zero, centre_columns, centre_unit)
    if not file:
        options.require_none("the simulator", "it has no columns to name, unlike a FILE")
    source: dict[str, Any] = (
        {"type": "replay", "file": file, "rate_hz": rate, **asdict(options)}
        if file
        else {"type": "simulator", "people": 3}
    )
    floors = {_FLOOR: {"source": source | {"speed": speed}, "zones": {} if file else _ZONES}}
    with until_interrupted(), ExitStack() as stack:
        from sentient.middleware.ports import reserved_port
        from sentient.site.config import DEFAULT_FILE, Config
        from sentient.site.services.host import run_services
        from sentient.web import serving

        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sentient-", ignore_cleanup_errors=True))
        client_settings = {
            "nameserver": {"port": stack.enter_context(reserved_port())},
            "database": f"sqlite:///{folder}/demo.db",
        }
        client_file = Path(folder, DEFAULT_FILE)
        client_file.write_text(json.dumps(client_settings))  # JSON is valid YAML.
        host = stack.enter_context(run_services(Config.model_validate(client_settings | {"floors": floors})))
        url = stack.enter_context(serving(host.config, free_port=True))
        activity = f"Replaying {file}" if file else "Simulating three people"
        notice(f"{activity} through a whole site. Ctrl-C stops.")
        notice(f"The dashboard is at {url}")
        notice(f"The site's file, for -c and for sentient.connect, is {client_file}")
        _print_events(host, as_json, seconds)
        if host.faults():
            raise typer.Exit(2)


def _print_events(host: "ServiceHost", as_json: bool, seconds: float | None) -> None:
    """Start the site, and print its events for `seconds` or, if that is None, until the source's last event."""
    from sentient.client import Site
    from sentient.site.stubs import ServiceStubs

    with Site(host.config) as site, ServiceStubs(host.config.address) as stubs:
        events, printer, last_seq = site.events(), EventPrinter(as_json), 0
        host.start()
        deadline = time.monotonic() + (seconds or math.inf)
        while time.monotonic() < deadline:
            batch = events.poll(_POLL_S)
            for event in batch:
                if event.seq == 1 and not as_json:
                    notice(f"Any Pyro5 program can open each movement: Pyro5.api.Proxy({event.ref!r})")
                printer.print(event)
                last_seq = event.seq or last_seq
            if not batch and seconds is None and stubs.final_seq_if_finished([_FLOOR]) == last_seq:
                if not last_seq and not host.faults():
                    notice("The recording holds no movement.")
                return
