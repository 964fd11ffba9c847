"""Requests that edges send ahead, piece by piece."""

import secrets
from dataclasses import dataclass, field
from typing import Final

from cachetools import TTLCache

from ndnlite.gateway import limits
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import UPLOAD_PIECE_BYTES, Parameters
from ndnlite.protocol import control

MAX_UPLOAD_BYTES: Final = limits.MAX_REQUEST_BODY_BYTES + 4 * limits.MAX_HEADER_BYTES
TOTAL_BYTES: Final = 128_000_000


@dataclass
class _Upload:
    length: int
    pieces: dict[int, bytes] = field(default_factory=dict)


class Uploads:
    """Each has a number that only this origin knows, and is handed out once. So a request reaches
    one server once, however the routers repeat and spread its Interests."""

    def __init__(self) -> None:
        self._uploads: TTLCache[int, _Upload] = TTLCache(
            TOTAL_BYTES, limits.REPEAT_S, getsizeof=lambda upload: upload.length
        )

    def begin(self, first: Parameters) -> int:
        """Gives the upload's number. Raises HttpError."""
        if first.length > MAX_UPLOAD_BYTES:
            raise HttpError(413, "the request is too large")
        length = max(first.length, UPLOAD_PIECE_BYTES)
        self._uploads.expire()
        if self._uploads.currsize + length > TOTAL_BYTES:
            raise HttpError(503, "the origin gateway has too many uploads under way")
        number = secrets.randbits(62) + 1
        self._uploads[number] = _Upload(length, {0: first.content})
        return number

    def add(self, piece: Parameters) -> bool:
        """False if the upload is not here."""
        upload = self._uploads.get(piece.upload)
        if upload is None or piece.segment * UPLOAD_PIECE_BYTES >= upload.length:
            return False
        upload.pieces[piece.segment] = piece.content
        self._uploads[piece.upload] = upload  # Its time starts again.
        return True

    def take(self, number: int) -> Parameters | None:
        """Raises DecodeError."""
        upload = self._uploads.pop(number, None)
        if upload is None:
            return None
        pieces = [upload.pieces[at] for at in sorted(upload.pieces)]
        return control.unpack(b"".join(pieces), Parameters)
