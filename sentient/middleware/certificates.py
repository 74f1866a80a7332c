"""Creates and renews a site's certificate authority and the certificates that it signs. Keys are ECDSA on P-256."""

import ipaddress
import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from sentient.errors import InputError
from sentient.middleware.certificate_info import AUTHORITY_FILE, CertificateInfo, Role, role_of
from sentient.util.files import draft_of, move_into_place, write_atomically

CERTIFICATE_DAYS = 730
"""How long a certificate is valid by default. Apple's systems refuse a server's if it lasts more than 825 days."""
AUTHORITY_DAYS = 7300
"""How long the authority is valid: 20 years, so that it should outlast the site."""
_CLOCK_SKEW = timedelta(days=1)  # A certificate is valid from this much earlier, for a host whose clock is behind.
_LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")
_PEM = serialization.Encoding.PEM

PrivateKey = ec.EllipticCurvePrivateKey


def read_certificate_info(file: Path) -> CertificateInfo:
    """Read the name, role, hosts and expiry date from a certificate file. Raise InputError if that fails."""
    certificate = _read_certificate(file)
    subject = {attribute.oid: str(attribute.value) for attribute in certificate.subject}
    hosts: list[str] = []
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            hosts.extend(str(name.value) for name in extension.value)
    return CertificateInfo(
        name=subject.get(NameOID.COMMON_NAME, ""),
        role=role_of(subject.get(NameOID.ORGANIZATIONAL_UNIT_NAME)),
        hosts=tuple(hosts),
        expires=certificate.not_valid_after_utc,
    )


class Authority:
    """A site's certificate authority.

    Args:
        folder: Holds `authority.pem`, which every host needs, and `authority.key`, which only this class needs.
            The certificates that the authority issues are written there too.

    Raises:
        InputError: One of the two files is missing or unreadable, or they do not belong together.
    """

    def __init__(self, folder: Path) -> None:
        self.file = folder / AUTHORITY_FILE
        key_file = self.file.with_suffix(".key")
        if not key_file.exists():
            raise InputError(f"{folder}: it holds no authority.key. Run sentient certs init, or give --folder")
        self._key = _read_key(key_file)
        self._certificate = _read_certificate(self.file)
        if self._key.public_key() != self._certificate.public_key():
            raise InputError(f"{self.file}: authority.key is not its key. Restore the two from one backup")

    @classmethod
    def create(cls, folder: Path) -> "Authority":
        """Create a new authority in a folder. Raise InputError if the folder already has one."""
        file = folder / AUTHORITY_FILE
        if file.exists():
            raise InputError(f"{file}: it exists, and is never replaced. Use another --folder")
        key = _new_key()
        fingerprint = x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest.hex()[:8]
        subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"Sentient site {fingerprint}")])
        write_secret(file.with_suffix(".key"), _key_as_pem(key))
        write_atomically(file, _self_signed(subject, key, AUTHORITY_DAYS))
        return cls(folder)

    def issue(self, name: str, role: Role, hosts: Iterable[str] = (), days: int | None = None) -> Path:
        """Write a new key and its certificate to the file `NAME.pem`.

        Args:
            name: The name of the owner and of the file.
            role: What the owner may do.
            hosts: The DNS names and IP addresses at which a service may serve. Loopback is always added.
            days: How long the certificate is valid, or None for `CERTIFICATE_DAYS`.

        Returns:
            The new file.

        Raises:
            InputError: The file exists or cannot be written, or the name or a host is not valid.
        """
        file = self._file_for(name)
        hosts = (*hosts, *_LOOPBACK_HOSTS) if role == "service" else ()
        write_secret(file, self._key_and_certificate(_new_key(), name, role, hosts, days or CERTIFICATE_DAYS))
        return file

    def renew(self, name: str, days: int | None = None) -> Path:
        """Give a certificate new dates, and keep its key, role and hosts.

        Args:
            name: The certificate's name. `authority` renews the authority, and all that it has signed stays valid.
            days: How long the certificate is valid from now, or None for the default.

        Returns:
            The rewritten file.

        Raises:
            InputError: The file cannot be read, or another authority signed it.
        """
        file = self._file_for(name)
        if file == self.file:
            write_atomically(file, _self_signed(self._certificate.subject, self._key, days or AUTHORITY_DAYS))
            return file
        old = read_certificate_info(file)
        try:
            _read_certificate(file).verify_directly_issued_by(self._certificate)
        except Exception:  # A wrong issuer, a wrong kind of key and a wrong signature raise different exceptions.
            raise InputError(f"{file}: this authority did not sign it. Make a new one under another name") from None
        renewed = self._key_and_certificate(_read_key(file), old.name, old.role, old.hosts, days or CERTIFICATE_DAYS)
        write_atomically(file, renewed, private=True)
        return file

    def _file_for(self, name: str) -> Path:
        if not re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII):  # X.509 allows a common name 64 characters.
            raise InputError(f"{name!r} cannot name a certificate. Use up to 64 letters, digits, dots and dashes")
        return self.file.with_name(f"{name}.pem")

    def _key_and_certificate(self, key: PrivateKey, name: str, role: Role, hosts: tuple[str, ...], days: int) -> bytes:
        fields = {NameOID.ORGANIZATIONAL_UNIT_NAME: role, NameOID.COMMON_NAME: name}
        subject = x509.Name([x509.NameAttribute(oid, value) for oid, value in fields.items()])
        builder = _certificate_builder(subject, key, self._certificate.subject, self._key, days)
        usages = [ExtendedKeyUsageOID.CLIENT_AUTH]
        if role == "service":
            usages.append(ExtendedKeyUsageOID.SERVER_AUTH)
            unique_hosts = dict.fromkeys(map(_alternative_name, hosts))
            builder = builder.add_extension(x509.SubjectAlternativeName(unique_hosts), critical=False)
        builder = builder.add_extension(x509.ExtendedKeyUsage(usages), critical=False)
        return _key_as_pem(key) + builder.sign(self._key, hashes.SHA256()).public_bytes(_PEM)


def write_secret(file: Path, content: bytes) -> None:
    """Write a new file atomically, readable only by its owner. Raise InputError if it exists or cannot be written."""
    try:
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        with draft_of(file, private=True) as draft:
            write_atomically(draft, content, private=True)
            move_into_place(draft, file, replace=False)
    except OSError as error:
        if os.path.lexists(file):
            raise InputError(f"{file}: it exists, and is never replaced. Keep it, or remove it first") from None
        raise InputError(f"{file}: cannot write it: {error.strerror}. Check the folder and its permissions") from None


def _new_key() -> PrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def _self_signed(subject: x509.Name, key: PrivateKey, days: int) -> bytes:
    return _certificate_builder(subject, key, subject, key, days).sign(key, hashes.SHA256()).public_bytes(_PEM)


def _certificate_builder(
    subject: x509.Name, key: PrivateKey, issuer: x509.Name, issuer_key: PrivateKey, days: int
) -> x509.CertificateBuilder:
    is_authority = key is issuer_key
    now = datetime.now(UTC)
    expires = now + timedelta(days)
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(min(now, expires) - _CLOCK_SKEW)
        .not_valid_after(expires)
        .add_extension(x509.BasicConstraints(ca=is_authority, path_length=0 if is_authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), critical=False)
    )


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", host, re.ASCII):  # DNS allows a label 63 characters.
            raise InputError(f"{host!r} is not a host. Give a DNS name or an IP address, without a port") from None
        return x509.DNSName(host.lower())


def _key_as_pem(key: PrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}. Check the path and its permissions") from None


def _read_certificate(file: Path) -> x509.Certificate:
    content = _read_bytes(file)
    try:
        return x509.load_pem_x509_certificate(content)
    except ValueError:
        raise InputError(f"{file}: it holds no certificate. Name a file from sentient certs") from None


def _read_key(file: Path) -> PrivateKey:
    content = _read_bytes(file)
    try:
        key = serialization.load_pem_private_key(content, None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, PrivateKey):
        raise InputError(f"{file}: it holds no key from sentient certs. Restore it from a backup")
    return key
