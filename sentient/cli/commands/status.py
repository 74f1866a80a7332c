"""`sentient status`: show the health of a site's services and sources."""

from typing import TYPE_CHECKING

import typer

from sentient.cli.options import ConfigOption, JsonOption
from sentient.cli.output import print_json
from sentient.errors import UnavailableError
from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.client.status.health import Status

_MAX_NAMED_SOURCES = 3  # A service's line names this many of its sources, and counts the rest.


def command(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Show the health of each service and source. Exits with status 1 if anything is wrong."""
    from sentient.client.status.health import status_of
    from sentient.client.status.survey import TIMEOUT_S, survey
    from sentient.middleware.connection import check_name_server, explain_site_down
    from sentient.site.config import load_config
    from sentient.site.stubs import ServiceStubs

    site = load_config(config)
    try:
        check_name_server(site.address, TIMEOUT_S)
    except UnavailableError as error:
        raise explain_site_down(error) from None
    with ServiceStubs(site.address, TIMEOUT_S) as stubs:
        status = status_of(site, survey(site, stubs))
    if as_json:
        for part in (*status.services, *status.sources):
            print_json(part.to_dict())
    else:
        _print_table(status)
    if not status.ok:
        raise typer.Exit(1)


def _print_table(status: "Status") -> None:
    """Print a line for each service and source, and a further line for each extra remark."""
    rows: list[tuple[str, str, tuple[str, ...]]] = [
        (service.service + _sources_suffix(service.sources), service.state, service.problems)
        for service in status.services
    ]
    for source in status.sources:
        rate = [f"{source.rate_hz:.1f} Hz"] if source.rate_hz else []
        rows.append((f"{source.kind} {source.name}", source.state, (*rate, *source.problems)))
    width = max(len(name) for name, _, _ in rows) + 2
    for name, state, remarks in rows:
        prefix = f"{name:<{width}}{state:<9}"
        for remark in remarks or [""]:
            print(one_line(prefix + remark).rstrip())
            prefix = " " * len(prefix)


def _sources_suffix(sources: tuple[str, ...]) -> str:
    more = f" and {len(sources) - _MAX_NAMED_SOURCES} more" if len(sources) > _MAX_NAMED_SOURCES else ""
    return f" of {', '.join(sources[:_MAX_NAMED_SOURCES])}{more}" if sources else ""
