"""One store under each policy, beside libcachesim, on real traces with and without sizes."""

import sys
from pathlib import Path

from harness import ROOT, Unavailable, table

SLOTS = {"nasa": (40, 200), "tweetings": (120, 1040), "web07": (200, 2040), "youtube": (640, 6240)}
POLICIES = ["s3fifo", "sieve", "arc", "wtinylfu"]


def main(options):
    if not options.traces:
        raise Unavailable("it needs --traces")
    sys.path.append(str(ROOT / "tests"))
    try:
        from support.replay import Replay
    except ImportError as error:
        raise Unavailable(f"it needs {error.name}") from None
    for sized in (False, True):
        rows = []
        for trace, capacities in SLOTS.items():
            replay = Replay(Path(options.traces, f"{trace}.csv.gz"), sized)
            for slots in capacities:
                pairs = [(replay.ours(one, slots), replay.theirs(one, slots)) for one in POLICIES]
                cells = [f"{ours:.4f} ({100 * (ours - peer):+.2f})" for ours, peer in pairs]
                rows.append([trace, slots, *cells])
        title = "byte miss ratio" if sized else "miss ratio"
        table([f"{title} (points above libcachesim)", "slots", *POLICIES], *rows)
