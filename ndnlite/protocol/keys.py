"""Keys, NDN certificates (version 2), and the signatures that they make and check. No I/O."""

import os
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa

from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import Data, decode_data, make_data

MAX_IDENTITY_BYTES: Final = 256  # So that a signature leaves room for a whole segment.
VALID_FOR: Final = timedelta(days=20 * 365)

_KEY: Final = names.generic("KEY")
_CONTENT_TYPE_KEY: Final = 2
_FRESHNESS_MS: Final = 3_600_000
_NOT_BEFORE: Final = 254
_NOT_AFTER: Final = 255
_TIME: Final = "%Y%m%dT%H%M%S"
_CLOCK_SKEW: Final = timedelta(days=1)  # A new certificate holds for one whose clock is behind.
_DER: Final = serialization.Encoding.DER


def _algorithm(public: Any) -> tuple[int, tuple[Any, ...], int]:
    """A key's SignatureType, the arguments for signing with it, and its longest signature."""
    if isinstance(public, ec.EllipticCurvePublicKey):
        return 3, (ec.ECDSA(hashes.SHA256()),), public.key_size // 4 + 12
    if isinstance(public, rsa.RSAPublicKey):
        return 1, (padding.PKCS1v15(), hashes.SHA256()), public.key_size // 8 + 1
    if isinstance(public, ed25519.Ed25519PublicKey):
        return 5, (), 64
    raise InputError("the key is none of ECDSA, RSA and Ed25519")


def _public_der(public: Any) -> bytes:
    return bytes(public.public_bytes(_DER, serialization.PublicFormat.SubjectPublicKeyInfo))


def _signature_info(public: Any, key_name: bytes, more: bytes = b"") -> bytes:
    kind = tlv.encode_integer(tlv.SIGNATURE_TYPE, _algorithm(public)[0])
    locator = tlv.encode(tlv.KEY_LOCATOR, tlv.encode(tlv.NAME, key_name))
    return tlv.encode(tlv.SIGNATURE_INFO, kind + locator + more)


def _signed(data: Data, info: bytes, private: Any, arguments: tuple[Any, ...]) -> Data:
    wire = data.wire
    _, body, end = tlv.read(wire, 0, len(wire))
    at = body
    while wire[at] != tlv.SIGNATURE_INFO:
        at = tlv.read(wire, at, end)[2]
    part = wire[body:at] + info
    wire = tlv.encode(
        tlv.DATA, part + tlv.encode(tlv.SIGNATURE_VALUE, private.sign(part, *arguments))
    )
    if len(wire) > tlv.MAX_PACKET_BYTES:
        raise InputError(f"a signed packet of {len(wire)} bytes is over {tlv.MAX_PACKET_BYTES}")
    return Data(wire, data.name, data.freshness_ms)


class Certificate:
    """A publisher's public key, under the name <identity>/KEY/<key>/<issuer>/<version>."""

    def __init__(self, wire: bytes) -> None:
        """Raises InputError."""
        try:
            self.data = data = decode_data(wire)
            if names.split(data.name)[-4:-3] != [_KEY] or data.content_type != _CONTENT_TYPE_KEY:
                raise ValueError("its name or its ContentType is not a key's")
            self.public: Any = serialization.load_der_public_key(data.content)
            info = dict(
                tlv.elements(dict(tlv.elements(bytes(data.signed_part)))[tlv.SIGNATURE_INFO])
            )
            period = dict(tlv.elements(info.get(tlv.VALIDITY_PERIOD, b"")))
            self.not_before, self.not_after = (
                datetime.strptime(period.get(kind, b"").decode(), _TIME).replace(tzinfo=UTC)
                for kind in (_NOT_BEFORE, _NOT_AFTER)
            )
        except (tlv.DecodeError, ValueError, UnsupportedAlgorithm) as error:
            raise InputError(f"this is no NDN certificate: {str(error)[:100]}") from None
        self.key_name = names.parent(names.parent(data.name))
        self._type, self._arguments, _ = _algorithm(self.public)

    def verifies(self, data: Data) -> bool:
        """Whether this key has signed the packet."""
        if data.signature_type != self._type:
            return False
        try:
            self.public.verify(data.signature, bytes(data.signed_part), *self._arguments)
        except InvalidSignature:
            return False
        return True

    def check_valid(self, now: datetime) -> None:
        """Raises InputError outside the validity period."""
        if not self.not_before <= now <= self.not_after:
            period = f"{self.not_before:%Y-%m-%d %H:%M} to {self.not_after:%Y-%m-%d %H:%M} UTC"
            raise InputError(f"the certificate is valid only from {period}")


class Key:
    """A publisher's private key, with its certificate."""

    def __init__(self, private: Any, certificate: Certificate) -> None:
        if _public_der(private.public_key()) != _public_der(certificate.public):
            raise InputError("the certificate is that of another key")
        self.certificate = certificate
        self._private = private
        self._info = _signature_info(certificate.public, certificate.key_name)
        _, self._arguments, longest = _algorithm(certificate.public)
        self.overhead_bytes = len(self._info) + longest  # The most that `sign` adds to a packet.

    def sign(self, data: Data) -> Data:
        """The packet with this key's signature in place of its own."""
        return _signed(data, self._info, self._private, self._arguments)

    def private_der(self) -> bytes:
        form = serialization.PrivateFormat.TraditionalOpenSSL
        return bytes(self._private.private_bytes(_DER, form, serialization.NoEncryption()))


def generate(identity: bytes, now: datetime) -> Key:
    """A new ECDSA key on P-256, with a certificate that it has signed itself."""
    if not 0 < len(identity) <= MAX_IDENTITY_BYTES:
        raise InputError(
            f"a key's name has at least one component, and {MAX_IDENTITY_BYTES} bytes at most"
        )
    private = ec.generate_private_key(ec.SECP256R1())
    public = private.public_key()
    key_name = identity + _KEY + tlv.encode(tlv.GENERIC, os.urandom(8))
    name = key_name + names.generic("self") + names.version(int(now.timestamp() * 1000))
    ends = {_NOT_BEFORE: now - _CLOCK_SKEW, _NOT_AFTER: now + VALID_FOR}
    period = b"".join([tlv.encode(kind, at.strftime(_TIME).encode()) for kind, at in ends.items()])
    info = _signature_info(public, key_name, tlv.encode(tlv.VALIDITY_PERIOD, period))
    data = make_data(name, _public_der(public), _FRESHNESS_MS, content_type=_CONTENT_TYPE_KEY)
    return Key(private, Certificate(_signed(data, info, private, _algorithm(public)[1]).wire))


def load_private(encoded: bytes) -> Any:
    """A private key in PEM or DER. Raises InputError, which never shows the bytes."""
    is_pem = encoded.lstrip().startswith(b"-----")
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        return load(encoded, None)
    except TypeError:
        raise InputError("the key has a passphrase; `openssl pkey` can remove it") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError("this is no private key; `ndnlite keygen` makes one") from None
