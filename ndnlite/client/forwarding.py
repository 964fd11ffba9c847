"""Forwarding by prefix, through NFD's strategy-choice commands."""

from typing import Final

from ndnlite.client.connection import REQUEST_LIFETIME_MS, Client
from ndnlite.errors import JobError
from ndnlite.protocol import names, nfd, tlv

_MODULE: Final = nfd.LOCALHOST_PREFIX + names.generic("strategy-choice")


async def choose(client: Client, prefix: bytes, forwarding: str | None) -> None:
    """Give a prefix a forwarding, or with None let it follow its parent again."""
    verb = "unset" if forwarding is None else "set"
    strategy = None if forwarding is None else nfd.STRATEGIES + names.generic(forwarding)
    parameters = nfd.ControlParameters(prefix, strategy=strategy)
    name = _MODULE + names.generic(verb)
    response = await client.control(name, parameters, 2 * REQUEST_LIFETIME_MS)
    if response.code != nfd.OK:
        raise JobError(f"cannot {verb} the forwarding of {names.to_uri(prefix)}: {response.text}")


async def choices(client: Client) -> dict[str, str]:
    """The forwarding of each prefix that has its own."""
    found = {}
    for _, entry in tlv.elements(await client.fetch_dataset(_MODULE + names.generic("list"))):
        fields = dict(tlv.elements(entry))
        strategy = dict(tlv.elements(fields.get(nfd.STRATEGY, b""))).get(tlv.NAME, b"")
        word = names.to_uri(strategy.removeprefix(nfd.STRATEGIES)).split("/")[1]
        found[names.to_uri(fields.get(tlv.NAME, b""))] = word
    return found
