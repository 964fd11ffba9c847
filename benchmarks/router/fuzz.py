"""Coverage-guided fuzzing of the decoders and control handlers. Needs atheris and plain Python.

python benchmarks/run.py fuzz -max_total_time=600
"""

import itertools
import sys
import tempfile
from pathlib import Path

import atheris

# Not from `harness`, which would import ndnlite before it is instrumented.
sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))

with atheris.instrument_imports(include=["ndnlite"]):
    from support import hostile


def domains():
    """Each serves a few inputs, and starts before, during or after its labelling."""
    for head_start_s in itertools.cycle([0, 0.03, 0.06, 1]):
        domain = hostile.working_domain()
        domain.run(head_start_s)
        yield from itertools.repeat(domain, 100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(hostile.seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        supply = domains()
        arguments = [*sys.argv, "-max_len=9400", corpus]
        atheris.Setup(arguments, lambda sample: hostile.feed(next(supply), sample))
        atheris.Fuzz()
