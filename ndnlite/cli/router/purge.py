"""`ndnlite purge`."""

import contextlib
import http.client
import json
import math
import re
from urllib.parse import quote, urlsplit

import click

from ndnlite.cli.options import json_option, router_option
from ndnlite.cli.router.manage import ask
from ndnlite.client import purges
from ndnlite.errors import InputError, JobError
from ndnlite.node.surveys import MAX_TIMEOUT_S
from ndnlite.protocol import names

_PRINTABLE = bytes(range(0x21, 0x7F))


def _name_of(url: str, edge: str | None, timeout_s: float) -> bytes:
    """Only an edge knows which name serves a host, and what its rules leave out of a URL."""
    try:
        parts, place = urlsplit(url), urlsplit(edge or url)
        if place.scheme not in ("http", "https") or not place.hostname:
            raise ValueError("write http://host/path")
        kind = (
            http.client.HTTPSConnection if place.scheme == "https" else http.client.HTTPConnection
        )
        connection = kind(place.hostname, place.port or kind.default_port, timeout=timeout_s)
        path = quote(url.partition("#")[0][len(f"{parts.scheme}://{parts.netloc}") :], _PRINTABLE)
        fields = {"Host": parts.netloc, "Cache-Control": "only-if-cached"}
        with contextlib.closing(connection):
            connection.request("HEAD", "/" + path.removeprefix("/"), headers=fields)
            answer = connection.getresponse()
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "strerror", None) or error
        raise JobError(f"cannot ask the edge at {edge or url} for the name: {cause}") from None
    except ValueError as error:
        raise InputError(f"bad URL {edge or url!r}: {error}") from None
    key = re.search(r'ndnlite;[^,]*; key="([^"]+)"', answer.getheader("Cache-Status", ""))
    if key is None:
        raise JobError(f"no http-edge serves {url} (status {answer.status}); --edge names one")
    name = names.from_uri(key[1])
    return names.parent(name) if names.split(name)[-1] == names.generic("") else name  # A folder.


@click.command()
@click.argument("prefix")
@click.option(
    "--timeout",
    type=click.FloatRange(0.1, MAX_TIMEOUT_S),
    default=purges.TIMEOUT_S,
    show_default=True,
    help="Seconds to wait for the routers to confirm.",
)
@click.option("--edge", metavar="URL", help="The edge to ask, if the URL's host leads elsewhere.")
@json_option
@router_option
def purge(prefix: str, timeout: float, edge: str | None, as_json: bool, router: str) -> None:
    """Withdraw all copies under PREFIX from the whole domain.

    PREFIX may be a URL at an http-edge, which is asked for its name. That withdraws the URL with
    any query, and all URLs below it.

    Exits with 1 if a router has not confirmed. That one purges as soon as it is back.
    """
    if math.isnan(timeout):
        raise click.BadParameter("nan is not a time", param_hint="--timeout")
    is_url = re.match(r"(?i)https?://", prefix)
    name = _name_of(prefix, edge, timeout) if is_url else names.from_uri(prefix)
    if not name and prefix.strip() != "/":  # Such as a shell's variable that was never set.
        raise InputError(f"{prefix!r} names no prefix; to purge everything, write /")
    report = ask(router, lambda client: purges.purge(client, name, timeout))
    if as_json:
        click.echo(json.dumps({"prefix": names.to_uri(name)} | report._asdict(), indent=2))
    else:
        count = f"{len(report.confirmed)} of {len(report.confirmed) + len(report.unconfirmed)}"
        click.echo(f"{names.to_uri(name)} is purged at {count} router(s)")
        click.echo(f"confirmed: {', '.join(report.confirmed) or 'none'}")
    if report.unconfirmed:
        late = ", ".join(report.unconfirmed)
        raise JobError(f"not confirmed within {timeout:g} s: {late}")
