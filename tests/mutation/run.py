"""Have mutmut put small faults into the code, and list those that no fast test notices.

Each part is mutated in a copy under build/mutation, where `survivors.diff` shows what got through.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import tomli_w

ROOT = Path(__file__).resolve().parents[2]
# The files of each part, under ndnlite/, and the tests that should notice, under tests/.
PARTS = {
    "seal": ("protocol/seal.py", "protocol/test_seal.py"),
    "statistics": (
        "lab/results/statistics.py lab/backends/summary.py lab/backends/counts.py",
        "lab/results/test_statistics.py lab/backends/test_figures.py",
    ),
    "labels": ("labels/*", "labels cli/test_labels.py lab/analysis/test_labelling.py"),
    "modulo": ("coop/modulo.py coop/tables.py coop/streams.py", "coop"),
    "tiered": ("coop/*", "coop"),
    "routing": ("routing/*", "routing"),
    "forwarder": ("forwarder/*", "forwarder node/test_scheme_api.py coop/test_modulo.py"),
}
NOTICED = ("killed", "timeout", "segfault")


def settings(part):
    sources, tests = (text.split() for text in PARTS[part])
    elsewhere = PARTS["modulo"][0].split() if part == "tiered" else []
    return {
        "source_paths": ["ndnlite"],
        "only_mutate": [f"ndnlite/{source}" for source in sources],
        "do_not_mutate": [f"ndnlite/{source}" for source in elsewhere],
        "do_not_mutate_patterns": [r"_log\.\w+", r"raise \w+"],  # The wording of messages.
        "disable_mutation_types": ["string.lower", "string.upper"],
        "also_copy": ["emulation"],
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


def mutate(part, options):
    """Returns the verdict on each mutant that was tried."""
    folder = ROOT / "build/mutation" / part
    stored = folder / "verdicts.json"
    verdicts = json.loads(stored.read_text()) if options.survivors else {}
    names = [name for name, verdict in verdicts.items() if verdict not in NOTICED]
    if not options.survivors:
        shutil.rmtree(folder, ignore_errors=True)
        copy(folder, "ndnlite", "emulation")
    elif not names:
        return verdicts
    copy(folder, "tests")
    (folder / "mutants/tests").mkdir(parents=True, exist_ok=True)  # Or Python would not look again.
    project = (ROOT / "pyproject.toml").read_text()
    table = tomli_w.dumps({"tool": {"mutmut": settings(part)}})
    (folder / "pyproject.toml").write_text(f"{project}\n{table}")
    environment = os.environ | {
        "CI": "",  # The copy has no ../shared, and its cases are slow.
        "PYTHONPATH": os.pathsep.join([str(folder / "mutants"), str(folder / "mutants/tests")]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "MUTATION_SHARE": str(1 if options.survivors else options.share),
        "MUTATION_SEED": str(options.seed),
    }

    def python(*arguments, log):
        with (folder / log).open("w") as output:
            command = [sys.executable, "-P", *arguments]
            streams = {"stdout": output, "stderr": output}
            if subprocess.run(command, cwd=folder, env=environment, **streams).returncode:
                sys.exit(f"mutmut failed; see {folder / log}")
        return (folder / log).read_text()

    mutmut = ("-c", "from mutmut.__main__ import cli; cli()")
    python(*mutmut, "run", "--max-children", str(options.jobs), *names, log="run.log")
    for line in python(*mutmut, "results", "--all", "true", log="results.log").splitlines():
        name, verdict = line.strip().split(": ")
        if name in names or (not names and verdict != "skipped"):
            verdicts[name] = verdict
    stored.write_text(json.dumps(verdicts, indent=0))
    show = "import sys; from mutmut.__main__ import show; [show.callback(n) for n in sys.argv[1:]]"
    python("-c", show, *(n for n, v in verdicts.items() if v not in NOTICED), log="survivors.diff")
    return verdicts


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
    for part in options.parts or PARTS:
        counts = Counter(mutate(part, options).values())
        noticed = sum(counts[verdict] for verdict in NOTICED)
        each = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        print(f"{part}: {noticed} of {counts.total()} noticed ({each})", flush=True)
