"""Managing a running daemon through a client connection."""

from typing import Any

from ndnlite.client import commands
from ndnlite.client.connection import REQUEST_LIFETIME_MS, Client, NackError, new_nonce
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import control, names
from ndnlite.protocol.packets import make_interest
from ndnlite.protocol.tlv import DecodeError


async def _dataset(client: Client, name: bytes, into: Any) -> Any:
    try:
        return control.unpack(await client.fetch_dataset(name), into)
    except (NackError, DecodeError):
        raise JobError(f"the forwarder at {client.address} is not an ndnlite daemon") from None


async def status(client: Client) -> dict[str, Any]:
    found: dict[str, Any] = await _dataset(client, commands.STATUS, dict[str, Any])
    return found


async def stored_names(client: Client) -> list[bytes]:
    """What the store held at one moment, in canonical order."""
    return sorted(await _dataset(client, commands.NAMES, list[bytes]))


async def command(client: Client, verb: bytes, arguments: object) -> None:
    nonce = new_nonce()
    interest = make_interest(
        verb + names.version(nonce),
        nonce,
        2 * REQUEST_LIFETIME_MS,
        parameters=control.pack(arguments),
    )
    outcome = control.unpack((await client.express(interest)).content, commands.Outcome)
    if outcome.exit_status:
        raise (InputError if outcome.exit_status == 2 else JobError)(outcome.error)
