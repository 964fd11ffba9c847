"""The operator's list of cooperatively cached streams."""

from ndnlite.errors import InputError
from ndnlite.protocol import names


class Streams:
    """The name prefixes whose packets the routers share out between their stores."""

    def __init__(self, uris: object) -> None:
        if not isinstance(uris, list) or not all(isinstance(uri, str) for uri in uris):
            raise ValueError('streams is a list of prefixes, such as ["/vod"]')
        try:
            self._prefixes = [names.from_uri(uri) for uri in uris]
        except InputError as error:
            raise ValueError(f"streams: {error}") from None
        self._all = b"" in self._prefixes

    def cover(self, name: bytes) -> bool:
        return self._all or any(name.startswith(prefix) for prefix in self._prefixes)
