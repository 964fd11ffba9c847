"""Building a router's store, strategy and forwarder from its configuration."""

from pathlib import Path
from random import Random

from ndnlite.errors import InputError
from ndnlite.forwarder.forwarding.split import steering
from ndnlite.forwarder.forwarding.upstreams import Choices
from ndnlite.forwarder.pipelines import Forwarder
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.forwarder.tables.pit import Pit
from ndnlite.node import hooks, schemes
from ndnlite.node.config import RouterConfig
from ndnlite.node.plan_file import read_plan
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.strategies.planned import Planned


def build_forwarder(config: RouterConfig, rng: Random) -> Forwarder:
    """Raises InputError if a scheme is unknown or refuses its parameters."""
    pit = Pit(config.limits.pit, config.limits.pit_per_face)
    view = RouterView(str(config.name), build_store(config.cache, rng), pit, rng)
    view.prices = config.prices
    view.store.partitions[0].ordinary.policy.store_scale.router = view  # All policies share it.
    strategy: Strategy = schemes.create("strategy", config.strategy, view)
    schemes.set_up(strategy, "strategy", config.strategy, config.parameters)
    for scheme in [strategy, *(part.ordinary.policy for part in view.store.partitions)]:
        kind: type = type(scheme)
        for text in hooks.misspelt(kind):
            view.mistakes.add(text, text)
    if strategy.needs_labels() and config.k < 1:
        raise InputError(f"strategy {config.strategy!r} needs k, the number of labels")
    if config.k and not strategy.needs_labels():
        raise InputError(f"strategy {config.strategy!r} uses no labels, so it takes no k")
    if isinstance(strategy, Planned) and strategy.first_plan[0]:
        path, period = strategy.first_plan
        strategy.install(read_plan(Path(path)).share(view.name, period), view.now)
    if config.split:
        view.fib.steer = steering(tuple(own.rule() for own in config.split))
    regions = [names.from_uri(region) for region in config.regions]
    choices = Choices(config.forwarding)
    for choice in config.forward:
        choices.choose(names.from_uri(choice.prefix), choice.forwarding)
    return Forwarder(strategy, pit, names.from_uri(config.domain), choices, regions)
