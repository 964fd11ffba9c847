"""The URL that an origin gateway serves."""

import re
from typing import Final
from urllib.parse import SplitResult, urljoin, urlsplit

from ndnlite.errors import InputError
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.naming import clean_target

_PORTS: Final = {"http": 80, "https": 443}
_HOST: Final = re.compile(
    r"([\w-]+(?:\.[\w-]+)*|\[[0-9a-fA-F:.]+\])\.?(?::([0-9]{1,5}))?", re.ASCII
)


def is_host(text: str) -> bool:
    match = _HOST.fullmatch(text)
    return match is not None and int(match[2] or 0) <= 0xFFFF


def host_name(field: str) -> str:
    """What a Host field names, without the port. Empty if it is malformed."""
    match = _HOST.fullmatch(field)
    return match[1].lower() if match else ""


class Site:
    """One server, and one folder on it. `host` is the Host that it is asked for, if not its own."""

    def __init__(self, url: str, host: str | None = None) -> None:
        if re.match(r"[^/]*(//[^/]*)?@", url):
            raise InputError("bad URL: it has a user or a password, and the gateway sends none")
        advice = f"bad URL {url!r}: write http://host/folder/ or https://host/folder/"
        if "://" not in url:
            raise InputError(advice)
        try:
            parts = urlsplit(url.strip())
            self.port = parts.port or _PORTS.get(parts.scheme, 0)
            place = parts.netloc.encode("idna").decode() if not url.isascii() else parts.netloc
            folder = clean_target((parts.path or "/").encode(errors="surrogateescape"))
        except (ValueError, HttpError) as error:
            raise InputError(f"bad URL {url!r}: {error}") from None
        if parts.scheme not in _PORTS or not parts.hostname or " " in place:
            raise InputError(advice)
        if parts.query or parts.fragment:
            raise InputError(f"bad URL {url!r}: it names a folder, so it has no '?' or '#'")
        if host is not None and not is_host(host):
            raise InputError(f"host: {host!r} is not a host's name, such as tv.example.net")
        self.address = parts.hostname
        self.uses_tls = parts.scheme == "https"
        self.host = host or place
        self.root = f"{parts.scheme}://{place}"
        self._seen_as = f"{parts.scheme}://{self.host}"
        # Asked for another Host, nginx still writes its own port into a redirect.
        roots = [self.root, self._seen_as, f"{parts.scheme}://{host_name(self.host)}:{self.port}"]
        self._own = {_server_of(urlsplit(root)) for root in roots}
        self._folder = folder.rstrip("/")

    def __str__(self) -> str:
        return self.root + self.path_of("/")

    def path_of(self, target: str) -> str:
        """What to ask the server for. The target has been through `clean_target`."""
        return self._folder + target

    def relocated(self, target: str, fields: Fields) -> Fields:
        """With references to this server turned into paths, so that none shows its address."""
        return [
            (name, self._reference(target, value))
            if name.lower() in ("location", "content-location")
            else (name, value)
            for name, value in fields
        ]

    def _reference(self, target: str, reference: str) -> str:
        try:
            parts = urlsplit(urljoin(self._seen_as + self.path_of(target), reference))
            if _server_of(parts) not in self._own:
                return reference
        except ValueError:
            return reference
        path = parts.path or "/"
        if path.startswith(self._folder + "/"):
            path = path[len(self._folder) :]
        # A client would take the start of //a/b for a host.
        path = "/." + path if path[1:2] in ("/", "\\") else path
        query = f"?{parts.query}" if "?" in reference.partition("#")[0] else ""
        return path + query + (f"#{parts.fragment}" if parts.fragment else "")


def _server_of(parts: SplitResult) -> tuple[str, str | None, int | None]:
    return parts.scheme, parts.hostname, parts.port or _PORTS.get(parts.scheme)
