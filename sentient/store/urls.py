"""Parses database URLs. No error message repeats a URL, because it may hold a password."""

import os
import re
import sys
from pathlib import PurePath
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from sentient.errors import InputError

SQLITE = "sqlite:///"
_EXPECTED_FORMS = (
    f"must be {SQLITE}FILE, where FILE may be absolute, as in {SQLITE}/data/site.db or {SQLITE}C:/data/site.db, or "
    "postgresql://[USER[:PASSWORD]@]HOST[:PORT]/NAME, with any of @/?#% in the password percent-encoded"
)


def sqlite_file(url: str) -> str | None:
    """Return the path in an SQLite URL, or None if the URL is of another kind or has no path."""
    if not url.startswith(SQLITE):
        return None
    path = url.removeprefix(SQLITE)
    if sys.platform == "win32" and re.match(r"/[A-Za-z]:", path):  # It has the fourth slash of other systems' paths.
        path = path[1:]
    return path or None


def sqlite_uri(file: PurePath) -> str:
    """Return the `file:` URI by which SQLite itself opens an absolute path.

    `Path.as_uri` puts the server of a Windows network drive in place of the URI's host, which SQLite refuses.
    """
    path = quote(os.fsencode(file.as_posix()), safe="/:")
    return f"file://{'' if path.startswith('/') else '/'}{path}"


def postgresql_parameters(url: str) -> dict[str, str]:
    """Return a PostgreSQL URL as libpq's connection parameters.

    Raises:
        InputError: The URL is malformed, or a part of its password could be mistaken for another part of the URL.
    """
    try:
        parts = urlsplit(url)
        fields = {"host": parts.hostname, "port": parts.port, "user": parts.username, "password": parts.password}
        fields["dbname"] = parts.path[1:]
        parameters = {key: unquote(str(value)) for key, value in fields.items() if value}
        parameters |= parse_qsl(parts.query.replace("+", "%2B"), strict_parsing=True)
    except ValueError:
        raise InputError(_EXPECTED_FORMS) from None
    unambiguous = url.count("@") == parts.netloc.count("@") <= 1 and "#" not in url
    if parts.scheme not in ("postgresql", "postgres") or not unambiguous or not {"host", "dbname"} <= parameters.keys():
        raise InputError(_EXPECTED_FORMS)
    return parameters
