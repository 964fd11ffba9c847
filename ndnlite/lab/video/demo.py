"""From a film to the page's address, and back to nothing when the user stops it."""

import asyncio
import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

from msgspec.structs import replace

from ndnlite.errors import InputError, JobError
from ndnlite.gateway.edge.access_log import AccessLog
from ndnlite.gateway.edge.server import HttpEdge
from ndnlite.gateway.origin.producer import HttpOrigin
from ndnlite.gateway.rules.naming import SEGMENT_BYTES, resource_name
from ndnlite.gateway.settings import EdgeSettings, OriginSettings
from ndnlite.lab.backends import registry
from ndnlite.lab.backends.real.fleet import CONVERGE_LIMIT_S, Fleet
from ndnlite.lab.backends.real.interrupts import run_interruptibly
from ndnlite.lab.inputs.maps.layout import projected
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study.variants import router_configs
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.video.film import Film, Studio
from ndnlite.lab.video.servers import film_server, page_server
from ndnlite.lab.video.survey import Survey

DOMAIN: Final = Path(__file__).with_name("domain.toml")
NAME: Final = "/tv"
# A store has room for a fifth of the film, so that only routers together can hold it.
_STORE_SHARE: Final = 0.2
_MIN_STORE_SEGMENTS: Final = 16
_MAX_STORE_SEGMENTS: Final = 4000
# The browser's own cache would hide the routers from a viewer who returns to an edge.
_FOR_BROWSERS: Final = ["Cache-Control: no-store"]


class VideoDemo:
    """The gateways run in this process, as the consumers and origins of other real runs do."""

    def __init__(self, backend: str, strategy: str, out: Path | None, watcher: Watcher) -> None:
        if backend not in registry.TESTBEDS:
            choices = " or ".join(registry.TESTBEDS)
            raise InputError(f"the video demo needs daemons on this machine: --backend {choices}")
        self._scenario = scenario = read_scenario(DOMAIN)
        self._variant = scenario.variant(strategy)
        self._testbed = registry.testbed(backend, scenario)
        self._out = out
        self._watcher = watcher
        self._is_ready = False
        for warning in registry.warnings(backend, scenario):
            watcher.warn(str(warning))

    def run(self, film: Path | None, on_ready: Callable[[str], None]) -> None:
        """Serve until Ctrl-C, SIGTERM or SIGHUP. `on_ready` is given the page's address."""
        if self._out is not None:
            self._out.mkdir(parents=True, exist_ok=True)
        try:
            run_interruptibly(self._serve(film, on_ready))
        except KeyboardInterrupt:
            if not self._is_ready:
                raise

    async def _serve(self, path: Path | None, on_ready: Callable[[str], None]) -> None:
        async with contextlib.AsyncExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ndnlite-film-"))
            studio = Studio(Path(folder), self._watcher.progress)
            film = await (studio.make() if path is None else studio.take(path))
            address = await self._bring_up(film, stack)
            self._is_ready = True
            on_ready(address)
            await asyncio.Event().wait()

    async def _bring_up(self, film: Film, stack: contextlib.AsyncExitStack) -> str:
        scenario, testbed = self._scenario, self._testbed
        served_as = f"film{film.suffix}"
        wanted = round(_STORE_SHARE * film.size_bytes / SEGMENT_BYTES)
        capacity = min(max(wanted, _MIN_STORE_SEGMENTS), _MAX_STORE_SEGMENTS)
        fleet = Fleet(testbed, router_configs(scenario, replace(self._variant, capacity=capacity)))
        self._watcher.progress(f"starting {len(testbed.index)} routers", 0.0)
        stack.push_async_callback(testbed.close)
        stack.callback(fleet.disconnect)
        await testbed.open()
        await fleet.start_all()

        enter = stack.enter_async_context
        server = await enter(film_server(film, served_as))
        uri = testbed.control_uri(scenario.origins[0])
        origin = await enter(HttpOrigin(OriginSettings(name=NAME, url=server, router=uri)))
        edges = {router: await enter(self._edge(router, stack)) for router in scenario.edges}
        self._watcher.progress("routing", 0.5)
        if not await fleet.converge([NAME]):
            raise JobError(f"routes and labels did not settle in {CONVERGE_LIMIT_S:g} s")
        survey = Survey(fleet, resource_name(origin.prefix, f"/{served_as}"), film.size_bytes)

        async def state() -> dict[str, Any]:
            return {
                "routers": await survey.readings(),
                "origin_bytes": origin.counters.segment_bytes,
                "delivered_bytes": sum(edge.counters.segment_bytes for edge in edges.values()),
            }

        urls = {router: f"{edge.url}/{served_as}" for router, edge in edges.items()}
        domain = self._description(film, capacity) | {"edges": urls}
        return await enter(page_server(domain, state, list(urls.values())))

    def _edge(self, router: str, stack: contextlib.AsyncExitStack) -> HttpEdge:
        uri = self._testbed.control_uri(router)
        # The page shows what the routers do, so the edges keep nothing themselves.
        settings = EdgeSettings(
            name=NAME, listen=0, router=uri, site=router, headers=_FOR_BROWSERS, memory=0
        )
        if self._out is None:
            return HttpEdge(settings)
        log = stack.enter_context(contextlib.closing(AccessLog(self._out / f"{router}.log")))
        return HttpEdge(settings, log.add)

    def _description(self, film: Film, capacity: int) -> dict[str, Any]:
        topology = self._scenario.topology
        places = projected(topology).items()
        return {
            "film": {"title": printable(film.title), "bytes": film.size_bytes},
            "strategy": self._variant.strategy,
            "store_bytes": capacity * SEGMENT_BYTES,
            "origin": self._scenario.origins[0],
            "routers": [{"name": router, "x": x, "y": y} for router, (x, y) in places],
            "links": [(link.a, link.b) for link in topology.links],
        }
