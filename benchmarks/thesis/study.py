"""Which runs docs/thesis.md shows."""

from ndnlite.lab.inputs.maps.load import load_topology
from thesis.runs import Runs

FORWARDINGS = ["best-route", "multicast", "flood", "ccnd"]
CACHINGS = ["lru", "lfu", "cp-2", "cp-4", "cp-6"]
POLICIES = ["lru", "lfu", "multi-gamma", "multi-gamma by minutes"]
COMPARED = ["lru", "cp-4", "cp-6"]

LAN_SPEED_UP = 100
# Each viewing is as short as the thesis' three quantiles allow: 1, 11 or 26 minutes, or to the end.
SHORTEST = {"viewing": [[0.5, 0], [0.5, 10], [0.75, 10], [0.75, 25], [0.9, 25]]}
FIVE_MINUTES = {"viewing": [[1, 5]]}
# The same viewings of the same videos, played back in a tenth of the time.
TEN_TIMES_AS_FAST = {
    "segment_s": 6,
    "min_segments": 60,
    "max_segments": 120,
    "viewing": [[0.5, 1], [0.75, 2.5], [0.9, 5]],
    "warmup_minutes": 2,
    "minutes": 1,
}


class Study:
    """Each method gives, for each row of a table and each variant, the figures of every seed."""

    def __init__(self, topology, folder, seeds, every):
        self.runs = Runs(topology, folder)
        self.map = load_topology(topology)
        self.seeds = range(1, seeds + 1)
        self.every = every

    def row(self, experiment, names, changes, every=None, seeds=None):
        return {
            name: [
                self.runs.one(experiment, name, seed, every or self.every, changes)
                for seed in seeds or self.seeds
            ]
            for name in names
        }

    def by_forwarding(self, experiment):
        # Thinning would slow LRFU's clock of requests, and that experiment is small.
        names, every = (POLICIES, 1) if experiment == "lrfu" else (CACHINGS, None)
        return {way: self.row(experiment, names, {"forwarding": way}, every) for way in FORWARDINGS}

    def choices(self):
        """Video on demand under ccnd, with something changed that the thesis leaves open."""
        lan = {"source": str(self._lan()), "origin_delay_ms": 0}
        middling = self.map.most_connected(len(self.map.routers) // 2)[-3:]
        rows = {
            "Nothing": {},
            "Origins: on their routers' own machines": {"topology": {"origin_delay_ms": 0}},
            "Origins: at routers of middling degree": {"topology": {"origins": middling}},
            "Content: each video at one origin": {"topology": {"content": "split"}},
            "Audience: 1,000": {"workload": {"users": 1000, "warmup_minutes": 100, "minutes": 50}},
            "Audience: 10,000": {"workload": {"users": 10_000, "warmup_minutes": 10, "minutes": 5}},
            "Viewings: the shortest that the text allows": {"workload": SHORTEST},
            "Viewings: 1 to 5 minutes": {"workload": FIVE_MINUTES},
            "Pace: ten times real time": {"workload": TEN_TIMES_AS_FAST},
            "Testbed: local origins, and LAN delays": {"topology": lan},
            "Testbed, and viewings of 1 to 5 minutes": {"topology": lan, "workload": FIVE_MINUTES},
        }
        return {
            label: self.row("vod", COMPARED, changes | {"forwarding": "ccnd"})
            for label, changes in rows.items()
        }

    def checks(self):
        """Whether short and thinned runs mislead."""
        longer = {"workload": {"warmup_minutes": 120, "minutes": 60}}
        ccnd, first = {"forwarding": "ccnd"}, self.seeds[:1]
        return {
            "best-route": self.row("vod", COMPARED, {}),
            "best-route, six times as long": self.row("vod", COMPARED, longer),
            "best-route, first seed": self.row("vod", COMPARED, {}, seeds=first),
            "best-route, first seed, not thinned": self.row("vod", COMPARED, {}, 1, first),
            "ccnd, first seed": self.row("vod", COMPARED, ccnd, seeds=first),
            "ccnd, first seed, not thinned": self.row("vod", COMPARED, ccnd, 1, first),
        }

    def _lan(self):
        """The map with the delays of one switch. They keep their ratios, which decide labels."""
        path = self.runs.folder / "lan.map"
        rows = [f"{link.a} {link.b} {link.delay_ms / LAN_SPEED_UP:g}\n" for link in self.map.links]
        path.write_text("".join(rows), encoding="utf-8")
        return path
