"""How a database is named. No message repeats a URL, since it may hold a password."""

from urllib.parse import parse_qsl, unquote, urlsplit

from sentient.errors import InputError

SQLITE = "sqlite:///"
_FORMS = (
    f"must be {SQLITE}FILE, with four slashes before an absolute path, or "
    "postgresql://[USER[:PASSWORD]@]HOST[:PORT]/NAME, with any of @/?#% in the password percent-encoded"
)


def sqlite_file(url: str) -> str | None:
    return url.removeprefix(SQLITE) or None if url.startswith(SQLITE) else None


def postgresql_parameters(url: str) -> dict[str, str]:
    """The URL as libpq's keywords. One in which a password could be taken for another part is refused."""
    try:
        parts = urlsplit(url)
        own = {"host": parts.hostname, "port": parts.port, "user": parts.username, "password": parts.password}
        found = {key: unquote(str(value)) for key, value in (own | {"dbname": parts.path[1:]}).items() if value}
        found |= parse_qsl(parts.query.replace("+", "%2B"), strict_parsing=True)
    except ValueError:
        raise InputError(_FORMS) from None
    plain = url.count("@") == parts.netloc.count("@") <= 1 and "#" not in url
    if parts.scheme not in ("postgresql", "postgres") or not plain or not {"host", "dbname"} <= found.keys():
        raise InputError(_FORMS)
    return found
