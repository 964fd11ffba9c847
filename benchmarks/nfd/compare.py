"""Plays the same seeded packet sequences to NFD and to ndnlite, and compares what comes out.

python benchmarks/run.py nfd_compare --nfd "$(command -v nfd)"

The exit status is 1 if a difference is not among those that docs/interop.md explains.
"""

import argparse
import re
import shutil
import sys
import time
from collections import Counter, defaultdict

from harness import table

from ndnlite.protocol import names
from nfd.differences import LASTING, Seen, explain, read
from nfd.players import player
from nfd.sequences import FACES, MAX_STEPS, generate

BATCH = 500  # Sequences that take each step together, on a fresh forwarder.
BURST = 25  # Sequences whose frames are written at once.
# Longer than a short lifetime, and than NFD holds back a retransmission. Load only adds to it.
PAUSE_S = 0.3
REPLAYS = 2

_TAG = re.compile(rb"#(\d{6})#")


def play(program, sequences):
    """The frames that came out, by sequence and step. A frame of no sequence is under -1."""
    out = defaultdict(list)
    for first in range(0, len(sequences), BATCH):
        batch = sequences[first : first + BATCH]
        with player(program) as forwarder:
            forwarder.register([route for sequence in batch for route in sequence.routes])
            for index in range(MAX_STEPS):
                results = [forwarder.play(*burst) for burst in _bursts(batch, index)]
                time.sleep(PAUSE_S)
                for result in [*results, forwarder.play("A", [])]:  # Timers may have sent more.
                    for face, frames in result.items():
                        for frame in frames:
                            tag = _TAG.search(frame)
                            out[int(tag[1]) if tag else -1, index].append((face, frame))
    return out


def _bursts(sequences, index):
    steps = [sequence.steps[index] for sequence in sequences if index < len(sequence.steps)]
    for face in FACES:
        own = [step for step in steps if step.face == face]
        for first in range(0, len(own), BURST):
            yield face, [frame for step in own[first : first + BURST] for frame in step.frames]


def judge(sequence, theirs, ours):
    """The number of steps compared, the names of the known differences, and an unknown one."""
    history, known = [], set()
    for index in range(MAX_STEPS):
        step = sequence.steps[index] if index < len(sequence.steps) else None
        seen = Seen(step, *(read(out[sequence.number, index]) for out in (theirs, ours)))
        history.append(seen)
        differences = explain(sequence, history)
        if differences is None:
            return index + 1, known, history
        known |= differences
        if differences & LASTING.keys():
            return index + 1, known, None
    return len(sequence.steps), known, None


def compare(program, sequences):
    """A verdict for each sequence. An unknown difference must show again, as a stall of either
    process can make a short lifetime end early."""
    verdicts = {}
    for _ in range(1 + REPLAYS):
        theirs, ours = play(program, sequences), play(None, sequences)
        for index in range(MAX_STEPS):
            if read(theirs[-1, index]) != read(ours[-1, index]):
                raise SystemExit(f"frames of no sequence: {theirs[-1, index]}, {ours[-1, index]}")
        verdicts |= {sequence.number: judge(sequence, theirs, ours) for sequence in sequences}
        sequences = [sequence for sequence in sequences if verdicts[sequence.number][2]]
        if not sequences:
            break
    return verdicts


def show(sequence, history):
    print(f"Sequence {sequence.number} ({sequence.family}, {sequence.prefix})")
    for prefix, face, cost, flags in sequence.routes:
        print(f"  route   {names.to_uri(prefix)} to {face}, cost {cost}, flags {flags}")
    for seen in history:
        print(f"  sent    {seen.sent()}")
        if seen.theirs == seen.ours:
            print(f"    both    {seen.ours}")
        else:
            print(f"    NFD     {seen.theirs}\n    ndnlite {seen.ours}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nfd", default="nfd", metavar="PROGRAM", help="an installed nfd")
    parser.add_argument("--sequences", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", type=int, default=10, help="unknown differences to print")
    options = parser.parse_args()
    if not shutil.which(options.nfd):
        parser.error(f"cannot run {options.nfd}: install NFD, or give its path with --nfd")
    if not 0 < options.sequences < 1_000_000:
        parser.error("--sequences is between 1 and 999,999")
    sequences = [generate(options.seed, number) for number in range(options.sequences)]
    verdicts = compare(options.nfd, sequences)
    unknown = [number for number, verdict in verdicts.items() if verdict[2]]
    for number in unknown[: options.show]:
        show(sequences[number], verdicts[number][2])
    known = Counter(name for verdict in verdicts.values() for name in verdict[1])
    same = sum(not verdict[1] and not verdict[2] for verdict in verdicts.values())
    compared = sum(verdict[0] for verdict in verdicts.values())
    steps = sum(len(sequence.steps) for sequence in sequences)
    print(f"\n{len(sequences):,} sequences; {compared:,} of {steps:,} steps compared.\n")
    rows = [("the same", same), *known.most_common(), ("unexplained", len(unknown))]
    table(("outcome", "sequences"), *rows)
    return 1 if unknown else 0


if __name__ == "__main__":
    sys.exit(main())
