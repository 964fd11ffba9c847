"""Keys and certificates in files, as ndn-cxx and python-ndn keep them: in base64."""

import base64
import contextlib
import os
import re
import textwrap
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError, errors_in
from ndnlite.protocol import keys, tlv
from ndnlite.protocol.keys import Certificate, Key
from ndnlite.reading.text import read_text

MAX_FILE_BYTES: Final = 64 << 10

_DER_SEQUENCE: Final = 0x30


def certificate_path(key_path: Path) -> Path:
    return key_path.with_name(key_path.name + ".cert")


def _read(path: Path) -> bytes:
    """The bytes of a binary file or of one in base64. A private key in PEM stays so."""
    with contextlib.suppress(OSError):  # `read_text` says what is wrong.
        if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES:
            raw = path.read_bytes()
            if raw[:1] in (bytes([tlv.DATA]), bytes([_DER_SEQUENCE])):
                return raw
    text = read_text(path, MAX_FILE_BYTES)
    if "PRIVATE KEY-----" in text:
        return text[text.index("-----") :].encode()
    try:
        return base64.b64decode(re.sub(r"-----.*?-----|\s", "", text), validate=True)
    except ValueError:
        raise InputError(f"{path}: this is not base64, so it is no key or certificate") from None


def read_certificate(path: Path) -> Certificate:
    """Raises InputError, also outside the certificate's validity period."""
    wire = _read(path)
    with errors_in(path):
        if wire[:1] in (bytes([_DER_SEQUENCE]), b"-"):
            raise InputError("this is a key or X.509; give the NDN certificate, FILE.cert")
        certificate = Certificate(wire)
        certificate.check_valid(datetime.now(UTC))
    return certificate


def read_key(path: Path) -> Key:
    """The key in a file. Its name is in the certificate beside it. Raises InputError."""
    encoded = _read(path)
    with errors_in(path):
        private = keys.load_private(encoded)
    certificate = read_certificate(certificate_path(path))
    with errors_in(certificate_path(path)):
        return Key(private, certificate)


def write_new_key(identity: bytes, path: Path) -> Key:
    """Writes both files or neither, and never replaces one. Raises InputError."""
    key = keys.generate(identity, datetime.now(UTC))
    if not path.name:
        raise InputError(f"{path} is a folder")
    files = [
        (path, 0o600, key.private_der()),
        (certificate_path(path), 0o644, key.certificate.data.wire),
    ]
    with contextlib.ExitStack() as undo:
        for target, mode, content in files:
            try:
                with open(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
                    undo.callback(target.unlink)
                    file.write(textwrap.fill(base64.b64encode(content).decode(), 64) + "\n")
            except OSError as error:
                raise InputError(f"cannot write {target}: {error.strerror}") from None
        undo.pop_all()
    return key
