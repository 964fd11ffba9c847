"""The URL that an origin gateway serves."""

import re
from typing import Final
from urllib.parse import SplitResult, urljoin, urlsplit

from ndnlite.errors import InputError
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.naming import clean_target

_PORTS: Final = {"http": 80, "https": 443}


class Site:
    """One server, and one folder on it."""

    def __init__(self, url: str) -> None:
        if re.match(r"[^/]*(//[^/]*)?@", url):
            raise InputError("bad URL: it has a user or a password, and the gateway sends none")
        advice = f"bad URL {url!r}: write http://host/folder/ or https://host/folder/"
        if "://" not in url:
            raise InputError(advice)
        try:
            parts = urlsplit(url.strip())
            self._server = _server_of(parts)
            host = parts.netloc.encode("idna").decode() if not url.isascii() else parts.netloc
            folder = clean_target((parts.path or "/").encode(errors="surrogateescape"))
        except (ValueError, HttpError) as error:
            raise InputError(f"bad URL {url!r}: {error}") from None
        if parts.scheme not in _PORTS or not parts.hostname or " " in host:
            raise InputError(advice)
        if parts.query or parts.fragment:
            raise InputError(f"bad URL {url!r}: it names a folder, so it has no '?' or '#'")
        self.root = f"{parts.scheme}://{host}"
        self._folder = folder.rstrip("/")

    def __str__(self) -> str:
        return self.root + self.path_of("/")

    def path_of(self, target: str) -> str:
        """What to ask the server for. The target has been through `clean_target`."""
        return self._folder + target

    def relocated(self, target: str, fields: Fields) -> Fields:
        """With references into the folder turned into paths at the edge, and others made whole."""
        return [
            (name, self._reference(target, value))
            if name.lower() in ("location", "content-location")
            else (name, value)
            for name, value in fields
        ]

    def _reference(self, target: str, reference: str) -> str:
        try:
            whole = urljoin(self.root + self.path_of(target), reference)
            parts = urlsplit(whole)
            if _server_of(parts) != self._server:
                return whole
        except ValueError:
            return reference
        path = parts.path or "/"
        if not path.startswith(self._folder + "/"):
            return whole
        path = path[len(self._folder) :]
        # A client would take the start of //a/b for a host.
        path = "/." + path if path[1:2] in ("/", "\\") else path
        return SplitResult("", "", path, parts.query, parts.fragment).geturl()


def _server_of(parts: SplitResult) -> tuple[str, str | None, int | None]:
    return parts.scheme, parts.hostname, parts.port or _PORTS.get(parts.scheme)
