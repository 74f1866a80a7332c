"""`sentient erase`: permanently delete the data of a person or a period."""

import re
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from sentient.cli.options import ConfigOption, JsonOption
from sentient.cli.output import notice, print_json
from sentient.errors import InputError, UnavailableError
from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.generated import Erasure, Extent


def command(
    person: Annotated[str | None, typer.Option(metavar="NAME", help="The name, exactly as it is stored.")] = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Such as 2026-03-01, 2026-03-01T14:30 or a Unix time.")
    ] = None,
    until: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Keep what starts then or later.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Permanently erase the data of a person or a period from a running site. Shows how much, and asks first."""
    from sentient.client.erasure import TIMEOUT_S, erase
    from sentient.generated import Erasure
    from sentient.site.config import load_config
    from sentient.site.erasure import erasure_period_s
    from sentient.site.stubs import ServiceStubs

    erasure = Erasure(person=person, from_s=_parse_time("--from", since), to_s=_parse_time("--to", until))
    erasure_period_s(erasure)  # Raises an error for an invalid request.
    address = load_config(config).address
    # Check that all three services answer before anything is erased.
    with ServiceStubs(address) as stubs:
        try:
            for service in (stubs.repository, stubs.notification, stubs.world):
                service.problems()
        except UnavailableError as error:
            needed = "sentient serve nameserver repository notification world"
            raise UnavailableError(f"nothing is erased: {error}. Start the site, or at least: {needed}") from None
    with ServiceStubs(address, TIMEOUT_S) as stubs:
        if not yes:
            _confirm(_describe(erasure, stubs.repository.extent(erasure)))
        try:
            extent = erase(stubs, erasure)
        except UnavailableError as error:
            raise UnavailableError(f"the erasure is not complete: {error}. Run this command again") from None
    if as_json:
        print_json({"movements": extent.movements, "mentions": extent.mentions})
    else:
        print(one_line(f"Erased {_describe(erasure, extent)}."))
    notice("Backups, recordings and gait galleries are separate files, and have not been changed.")


def _confirm(what: str) -> None:
    if not sys.stdin.isatty():
        raise InputError(f"this would erase {what}, permanently. Nothing is erased yet. Add --yes to do it")
    notice(f"This erases {what}, permanently. Type yes to go on.")
    if sys.stdin.readline().strip().lower() != "yes":
        raise InputError("nothing is erased")


def _describe(erasure: "Erasure", extent: "Extent") -> str:
    words = [f"{extent.movements:,} movement{'' if extent.movements == 1 else 's'}"]
    if erasure.person is not None:
        words.append(f"of {erasure.person!r}")
    if erasure.from_s is not None:
        words.append(f"from {_format_local_time(erasure.from_s)}")
    if erasure.to_s is not None:
        words.append(f"before {_format_local_time(erasure.to_s)}")
    if extent.mentions:
        words.append(f"and the name in {extent.mentions:,} more")
    return " ".join(words)


def _format_local_time(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).astimezone().isoformat(" ", "seconds")


def _parse_time(option: str, text: str | None) -> float | None:
    """Return the Unix time for an ISO 8601 date or a number of seconds.

    A number of four to eight digits, such as 2026 or 20260301, is refused. It was probably meant as a date, but as a
    Unix time it is in 1970, and `--from` would then erase everything.
    """
    if text is None:
        return None
    with suppress(ValueError, OverflowError, OSError):
        if not re.fullmatch(r"\d{4,8}", text.strip()):
            unix_s = float(text) if re.fullmatch(r"[\d.\s]+", text) else datetime.fromisoformat(text).timestamp()
            _format_local_time(unix_s)  # Raises an error for a time outside the calendar.
            return unix_s
    raise InputError(f"{option}: {text!r} is not a time. Give 2026-03-01, 2026-03-01T14:30 or a Unix time in seconds")
