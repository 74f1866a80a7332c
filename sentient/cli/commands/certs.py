"""`sentient certs`: create and renew a site's TLS certificates and its HTTP token."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sentient.cli.error_collector import ErrorCollector
from sentient.cli.output import notice
from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.middleware.certificates import Authority

command = typer.Typer(
    help="Create a site's certificate authority, certificates and HTTP token.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_DEFAULT_FOLDER = Path("certs")
_TOKEN_BYTES = 32  # 256 random bits, which cannot be guessed.
FolderOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder of the authority and its certificates.")]
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The file's name, which also appears in logs.")]
DaysOption = Annotated[int | None, typer.Option(min=1, max=36500, help="The days until it expires.  [default: 730]")]


@command.command()
def init(folder: FolderOption = _DEFAULT_FOLDER) -> None:
    """Create the site's certificate authority."""
    from sentient.middleware.certificates import Authority

    print(one_line(str(Authority.create(folder).file)))
    notice("Every host needs this file. Keep authority.key to yourself: it signs certificates, and no host needs it.")


@command.command()
def service(
    name: NameArgument,
    host: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="A name or address of the machine. May be repeated.")
    ] = None,
    days: DaysOption = None,
    folder: FolderOption = _DEFAULT_FOLDER,
) -> None:
    """Create a certificate for a machine that runs services. It is also valid for loopback."""
    _print_issued(_load_authority(folder).issue(name, "service", host or (), days))
    if not host:
        notice("With no --host it serves on loopback alone.")


@command.command()
def client(
    name: NameArgument,
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow only queries and subscriptions.")] = False,
    days: DaysOption = None,
    folder: FolderOption = _DEFAULT_FOLDER,
) -> None:
    """Create a certificate for a program that uses the site."""
    _print_issued(_load_authority(folder).issue(name, "read-only" if read_only else "client", (), days))


@command.command()
def renew(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Certificates in the folder, or authority.")],
    days: DaysOption = None,
    folder: FolderOption = _DEFAULT_FOLDER,
) -> None:
    """Extend the validity of certificates. Their keys do not change, and a running site reloads the new files."""
    authority, errors = _load_authority(folder), ErrorCollector()
    for name in names:
        with errors:
            print(one_line(str(authority.renew(name.removesuffix(".pem"), days))))
    errors.exit_if_failed()


@command.command()
def token(folder: FolderOption = _DEFAULT_FOLDER) -> None:
    """Create a token for access over HTTP."""
    from sentient.middleware.certificates import write_secret

    file = folder / "token"
    write_secret(file, f"{secrets.token_urlsafe(_TOKEN_BYTES)}\n".encode())
    print(one_line(str(file)))
    notice("Name this file as web.token_file.")


def _load_authority(folder: Path) -> "Authority":
    from sentient.middleware.certificates import Authority

    return Authority(folder)


def _print_issued(file: Path) -> None:
    print(one_line(str(file)))
    notice("It holds a secret key. Copy it with authority.pem into one folder of its machine, and name it as `tls`.")
