"""This very version of ndnlite, packed for another machine."""

import functools
import hashlib
import io
import zipfile
from pathlib import Path
from typing import Final

from ndnlite import _version

# All that a daemon needs beyond the standard library, with the oldest versions that will do.
LIBRARIES: Final = {
    "asyncio-dgram": "2.1",
    "cachetools": "5.3",
    "cbor2": "5.6.2",
    "click": "8.2",
    "msgspec": "0.18",
    "mypy-extensions": "1.0",
}


def pack(package: Path) -> tuple[str, bytes]:
    """A digest and a zip archive of the sources. Compiled modules suit only this machine."""
    packed = io.BytesIO()
    digest = hashlib.sha256()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(filter(Path.is_file, package.rglob("*.py"))):
            name, content = path.relative_to(package.parent).as_posix(), path.read_bytes()
            digest.update(f"{name} {len(content)}\n".encode() + content)
            archive.writestr(name, content)
    return digest.hexdigest()[:16], packed.getvalue()


@functools.cache
def this_version() -> tuple[str, bytes]:
    """Packed once, so that every variant of a run gets the same code."""
    return pack(Path(_version.__file__).parent)
