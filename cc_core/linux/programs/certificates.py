"""A certificate for a server in the guest. It is always the same, so that runs repeat."""

from datetime import UTC, datetime
from functools import cache
from ipaddress import ip_address
from typing import Any


@cache
def _private_key() -> Any:
    """This key is public knowledge, and protects nothing."""
    from cryptography.hazmat.primitives.asymmetric import ec

    return ec.derive_private_key(int.from_bytes(b"ccsweep's key, only for a guest"), ec.SECP256R1())


def key() -> bytes:
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    return _private_key().private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())


def certificate(address: str) -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization

    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "localhost")])
    names = x509.SubjectAlternativeName(
        [x509.DNSName("localhost"), x509.IPAddress(ip_address(address))]
    )
    valid = datetime(2020, 1, 1, tzinfo=UTC), datetime(2040, 1, 1, tzinfo=UTC)
    builder = x509.CertificateBuilder(name, name, _private_key().public_key(), 1, *valid)
    signed = builder.add_extension(names, critical=False).sign(
        _private_key(), hashes.SHA256(), ecdsa_deterministic=True
    )
    return signed.public_bytes(serialization.Encoding.PEM)
