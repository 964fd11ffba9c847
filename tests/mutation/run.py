"""Have mutmut put small faults into the code, and list those that no fast test notices.

Each part is mutated in a copy under build/mutation, where `survivors.diff` shows what got through.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from random import Random

import tomli_w

ROOT = Path(__file__).resolve().parents[2]
# The files of each part, under ndnlite/, and the tests that should notice, under tests/.
# A pattern stands for the files that no other part names.
PARTS = {
    "seal": ("protocol/seal.py", "protocol/test_seal.py"),
    "statistics": (
        "lab/results/statistics.py lab/backends/summary.py lab/backends/counts.py",
        "lab/results/test_statistics.py lab/results/test_margins.py lab/backends/test_figures.py",
    ),
    "results": (
        "lab/results/*",
        "lab/results lab/study/test_sweep.py lab/sampling/test_estimates.py released",
    ),
    "labels": (
        "labels/distributed.py labels/round.py labels/rules.py labels/approx.py",
        "labels/test_distributed.py labels/test_label_protocol.py labels/test_round.py",
    ),
    "labellings": ("labels/*", "labels/test_algorithms.py labels/test_central.py"),
    "modulo": (
        "coop/modulo.py coop/tables.py coop/streams.py",
        "coop/test_modulo.py coop/test_modulo_rules.py coop/test_faults.py",
    ),
    "tiered": (
        "coop/*",
        "coop/test_tiered.py coop/test_tiered_rules.py coop/test_ownership.py "
        "coop/test_placement.py",
    ),
    "routing": (
        "routing/*",
        "routing/test_paths.py routing/test_neighbour.py routing/test_flooding.py "
        "routing/test_announcements.py routing/test_link_state.py",
    ),
    "http": ("gateway/rules/*", "gateway/rules"),
    "gateway": ("gateway/edge/* gateway/origin/*", "gateway/edge gateway/origin"),
    "forwarder": (
        "forwarder/*",
        "forwarder routing/test_announcers.py node/test_scheme_api.py coop/test_modulo_rules.py",
    ),
}
READ_BY_TESTS = ["docs", "emulation"]
NOTICED = ("killed", "timeout", "segfault")
MUTMUT = ("-c", "from mutmut.__main__ import cli; cli()")
SHOW = ("-c", "import sys, mutmut.__main__ as m; [m.show.callback(n) for n in sys.argv[1:]]")


def settings(part):
    sources, tests = (text.split() for text in PARTS[part])
    named = [source for files, _ in PARTS.values() for source in files.split() if "*" not in source]
    return {
        "source_paths": ["ndnlite"],
        "only_mutate": [f"ndnlite/{source}" for source in sources],
        "do_not_mutate": [f"ndnlite/{source}" for source in named if source not in sources],
        "do_not_mutate_patterns": [r"_log\.\w+", r"raise \w+"],  # The wording of messages.
        "disable_mutation_types": ["string.lower", "string.upper"],
        "also_copy": READ_BY_TESTS,
        "pytest_add_cli_args_test_selection": [f"tests/{test}" for test in tests],
        "pytest_add_cli_args": ["-p", "mutation.limits", "-p", "pytest_asyncio.plugin"]
        + ["-p", "no:cacheprovider", "--tb=no", "--assert=plain"],
        "timeout_multiplier": 600,  # This one is wall time; limits.py counts CPU time instead.
        "track_dependencies": False,
        "use_git_change_detection": False,
    }


def copy(folder, *names):
    for name in names:
        ignored = shutil.ignore_patterns("__pycache__", "*.so", "node_modules")
        shutil.copytree(ROOT / name, folder / name, ignore=ignored, dirs_exist_ok=True)


def python(folder, log, *arguments, check=True):
    search = os.pathsep.join([str(folder / "mutants"), str(folder / "mutants/tests")])
    # The copy has no ../shared, so the tests that need it must be skipped.
    variables = {"PYTHONPATH": search, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "CI": ""}
    with (folder / log).open("w") as output:
        where = {"cwd": folder, "env": os.environ | variables, "stdout": output}
        status = subprocess.call([sys.executable, "-P", *arguments], stderr=output, **where)
    if status and check:
        sys.exit(f"mutmut failed; see {folder / log}")
    return (folder / log).read_text()


def results(folder):
    lines = python(folder, "results.log", *MUTMUT, "results", "--all", "true").splitlines()
    return dict(line.strip().split(": ") for line in lines)


def survivors(verdicts):
    return [name for name, verdict in verdicts.items() if verdict not in NOTICED]


def mutate(part, options):
    """Returns the verdict on each mutant that was tried, and how many there are in all."""
    folder = ROOT / "build/mutation" / part
    stored = folder / "verdicts.json"
    if options.survivors and not stored.exists():
        sys.exit(f"{part} has not been mutated yet")
    if not options.survivors:
        shutil.rmtree(folder, ignore_errors=True)
        copy(folder, "ndnlite", *READ_BY_TESTS)
    copy(folder, "tests")
    (folder / "mutants/tests").mkdir(parents=True, exist_ok=True)  # Or Python would not look again.
    table = tomli_w.dumps({"tool": {"mutmut": settings(part)}})
    (folder / "pyproject.toml").write_text(f"{(ROOT / 'pyproject.toml').read_text()}\n{table}")
    if options.survivors:
        verdicts = json.loads(stored.read_text())
        names = survivors(verdicts)
    else:
        # mutmut has no command that only makes the mutants, so it is asked to run none of them.
        python(folder, "run.log", *MUTMUT, "run", "none", check=False)
        verdicts, made = {}, sorted(results(folder))
        if not made:
            sys.exit(f"mutmut failed; see {folder / 'run.log'}")
        names = Random(options.seed).sample(made, math.ceil(options.share * len(made)))
    if names:
        python(folder, "run.log", *MUTMUT, "run", "--max-children", str(options.jobs), *names)
    found = results(folder)
    verdicts |= {name: found[name] for name in found if name in names}
    stored.write_text(json.dumps(verdicts, indent=0))
    python(folder, "survivors.diff", *SHOW, *survivors(verdicts))
    return verdicts, len(found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all of: {', '.join(PARTS)}")
    parser.add_argument("--share", type=float, default=1.0, help="try this share of the mutants")
    parser.add_argument("--seed", type=int, default=1, help="chooses that share")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument(
        "--survivors", action="store_true", help="try today's tests on the last run's survivors"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    if not 0 < options.share <= 1:
        parser.error("--share is above 0, and at most 1")
    for part in options.parts or PARTS:
        verdicts, made = mutate(part, options)
        counts = Counter(verdicts.values())
        noticed = sum(counts[verdict] for verdict in NOTICED)
        each = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        print(
            f"{part}: {made} mutants, {len(verdicts)} tried, {noticed} noticed ({each})", flush=True
        )
