"""How many local processes share a study's runs where the user has not said."""

import sys
from typing import Final

from ndnlite.lab.processes import cores
from ndnlite.lab.study.task import Task

MAX_JOBS: Final = 256
# Starting a worker takes about as long as simulating this many requests.
WORTH_A_WORKER: Final = 40_000


def default_jobs(tasks: list[Task]) -> int:
    """One for each core, unless workers would not save the time that they take to start."""
    efforts = [task.effort for task in tasks]
    if sum(efforts) - max(efforts, default=0) < WORTH_A_WORKER or any(map(_is_tied_here, tasks)):
        return 1
    return min(cores(), MAX_JOBS)


def _is_tied_here(task: Task) -> bool:
    """Whether it names a class of the calling script or notebook, which no worker can import."""
    return not all(map(_is_importable, task.modules))


def _is_importable(name: str) -> bool:
    top = name.partition(".")[0]
    return top != "__main__" and any(finder.find_spec(top, None) for finder in sys.meta_path)
