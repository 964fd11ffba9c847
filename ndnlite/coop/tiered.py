"""Strategy `tiered`: one owner for each name, and more copies wherever they repay their room."""

from typing import Any, Final

from ndnlite.coop.edge_tier import EdgeTier
from ndnlite.coop.hot import FAIR_SHARES
from ndnlite.coop.ownership import NameOwners
from ndnlite.coop.placement import Placement
from ndnlite.coop.streams import Streams
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol.packets import Data

_EDGE_SHARE: Final = 0.1
_IGNORES_PRICES: Final = (
    "tiered ignores the prices, since keep, edge_share, adaptive or hot_from selects its edge "
    "tier; leave them out to place copies by what they save"
)


def has_edge_tier(parameters: dict[str, Any]) -> bool:
    """Whether these parameters of `tiered` select its older rule."""
    defaults = {"keep": "learned", "adaptive": True, "edge_share": None, "hot_from": None}
    return any(parameters.get(key, usual) != usual for key, usual in defaults.items())


class Tiered(Strategy):
    """Makes the stores of a domain work as one, at the least cost.

    It follows `Placement`, or `EdgeTier` if a parameter of that older rule is set.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._owners = NameOwners(router, Streams(["/"]), "learned")
        self._rule = Strategy(router)

    def setup(
        self,
        streams: list[str] | None = None,
        keep: str = "learned",
        edge_share: float | None = None,
        adaptive: bool = True,
        edge_worth: float = 0.02,
        hot_from: float | None = None,
    ) -> None:
        router = self.router
        share = _EDGE_SHARE if edge_share is None else edge_share
        fair_shares = FAIR_SHARES if hot_from is None else hot_from
        if keep not in ("learned", "forecast", "frequency", "always"):
            raise ValueError("keep is 'learned', 'forecast', 'frequency' or 'always'")
        if not 0 <= share <= 1 or not 0 < edge_worth <= 1:
            raise ValueError("edge_share is from 0 to 1, and edge_worth above 0 and up to 1")
        if not fair_shares > 0:
            raise ValueError("hot_from is above 0")
        self._owners = NameOwners(router, Streams(["/"] if streams is None else streams), keep)
        given = {"keep": keep, "adaptive": adaptive, "edge_share": edge_share, "hot_from": hot_from}
        if not has_edge_tier(given):
            self._rule = Placement(router, self._owners, edge_worth)
            return
        worth = edge_worth if adaptive else 0.0
        self._rule = EdgeTier(router, self._owners, keep, share, worth, fair_shares)
        if router.prices is not None:
            router.mistakes.add("ignored prices", _IGNORES_PRICES)

    def needs_labels(self) -> bool:
        return True

    def _owner(self, name: bytes) -> str | None:
        return self._owners.of(name)

    def on_domain_change(self) -> None:
        self._owners.on_domain_change()
        self._rule.on_domain_change()

    def lookup(self, request: Request) -> Data | None:
        return self._rule.lookup(request)

    def on_hit(self, request: Request, data: Data) -> None:
        self._rule.on_hit(request, data)

    def on_miss(self, request: Request) -> None:
        if self.is_explained(request.name):
            owner = self._owner(request.name)
            text = "it is not shared" if owner is None else f"its owner is {owner or 'nobody'}"
            self.explain(request.name, text, "crt")
        self._rule.on_miss(request)

    def on_detour_failed(self, request: Request) -> None:
        self._rule.on_detour_failed(request)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        self._rule.on_shared_data(requests, data)

    def on_unstorable(self, requests: list[Request], name: bytes) -> None:
        self._rule.on_unstorable(requests, name)

    def status(self) -> dict[str, int]:
        return self._rule.status()
