"""What traffic and storage cost. A price means the same in a scenario and in a router."""

import re
from typing import Annotated, Final

from msgspec import Meta, Struct
from msgspec.structs import replace

from ndnlite.errors import InputError
from ndnlite.reading import values
from ndnlite.reading.settings import suggest

GB: Final = 1e9
MONTH_S: Final = 30 * 86_400
MAX_PRICE: Final = 1e9

Price = Annotated[float, Meta(ge=0, le=MAX_PRICE)]

_KEYS: Final = {"origin": "origin_per_gb", "link": "link_per_gb", "storage": "storage_per_gb_month"}
_EXAMPLE: Final = "origin=1,link=0.05,storage=0.02"


class Prices(Struct, frozen=True, kw_only=True):
    """The price, in any one currency, of a gigabyte that comes from an origin, that crosses one
    link between routers, or that a store has room for during a month."""

    origin_per_gb: Price = 0.0
    link_per_gb: Price = 0.0
    storage_per_gb_month: Price = 0.0


def read_prices(text: str, base: Prices | None = None) -> Prices:
    """From the value of `--prices`. Those that it leaves out stay as in `base`."""
    given: dict[str, float] = {}
    # A comma before a digit belongs to a number.
    for part in re.split(r"[,;\s]+(?=[^\W\d]\w*\s*=)", text.strip(" ,;")):
        word, equals, written = (piece.strip() for piece in part.partition("="))
        key = _KEYS.get(word.lower(), word.lower())
        if not equals:
            raise InputError(f"--prices: expected such as {_EXAMPLE}, got {values.shown(text)}")
        if key not in _KEYS.values():
            advice = suggest(word, _KEYS) or f"; write such as {_EXAMPLE}"
            raise InputError(f"--prices: there is no price {values.shown(word)}{advice}")
        if key in given:
            raise InputError(f"--prices: {word} is given twice")
        try:
            given[key] = values.number(written)
        except ValueError as error:
            raise InputError(f"--prices: {word}: {error}") from None
        if not 0 <= given[key] <= MAX_PRICE:
            raise InputError(f"--prices: {word} is from 0 to {MAX_PRICE:,.0f}, not {written}")
    return replace(base or Prices(), **given)
