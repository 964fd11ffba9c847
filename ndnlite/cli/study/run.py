"""`ndnlite run`, and what the other commands that run a scenario share with it."""

import sys
import textwrap
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

import click

from ndnlite.cli.options import Decorator
from ndnlite.cli.tables import print_table
from ndnlite.errors import JobError
from ndnlite.lab import defaults
from ndnlite.lab.backends.registry import BACKENDS
from ndnlite.lab.results import comparison
from ndnlite.lab.results.files import REPORT
from ndnlite.lab.results.report.verdict import headline
from ndnlite.lab.results.stored import variant_warnings
from ndnlite.lab.study import runner
from ndnlite.lab.study.watcher import Watcher
from ndnlite.lab.study.workers.cores import MAX_JOBS

if TYPE_CHECKING:
    from rich.progress import Progress

_BAR_GAP_S: Final = 0.2
_LINE_GAP_S: Final = 5.0
_MAX_WARNINGS: Final = 20
_LINE_WIDTH: Final = 100


def _new_bar() -> "Progress":
    from rich import console, progress  # It loads slowly.

    # No thread redraws it: the real back ends keep time in this process.
    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True, emoji=False, highlight=False),
        auto_refresh=False,
        transient=True,
    )
    bar.add_task("", total=1.0)
    return bar


class Terminal(Watcher):
    """A bar on a terminal, and a line now and then anywhere else."""

    def __init__(self) -> None:
        self._bar = _new_bar() if sys.stderr.isatty() else None
        self._shown_at = -_LINE_GAP_S

    def warn(self, text: str) -> None:
        self.close()
        click.echo(f"warning: {comparison.printable(text)}", err=True)

    def note(self, text: str) -> None:
        self.close()
        click.echo(comparison.printable(text), err=True)

    def progress(self, doing: str, share: float) -> None:
        now = time.monotonic()
        if now - self._shown_at < (_LINE_GAP_S if self._bar is None else _BAR_GAP_S):
            return
        self._shown_at, doing = now, comparison.printable(doing)
        if self._bar is not None:
            self._bar.start()
            self._bar.update(
                self._bar.task_ids[0], description=doing, completed=share, refresh=True
            )
        else:
            click.echo(f"{share:4.0%} {doing}", err=True)

    def close(self) -> None:
        if self._bar is not None and self._bar.live.is_started:
            self._bar.stop()


def run_and_print(scenario: Path, backend: str, out: Path | None, **options: Any) -> None:
    out = out or runner.default_out(scenario)
    watch_and_print(lambda own: runner.run(scenario, backend, out, watcher=own, **options), out)


def watch_and_print(
    job: Callable[[Watcher], dict[str, Any]], out: Path, first: runner.Complete | None = None
) -> None:
    """`job` writes results to `out`, and returns their summary. `first` prints above the tables."""
    terminal = Terminal()
    try:
        summary = job(terminal)
    finally:
        terminal.close()
    if first is not None:
        first(summary)
    if "estimates" in summary:
        click.echo(textwrap.fill(summary["estimates"], _LINE_WIDTH) + "\n")
    table = comparison.table(summary)
    print_table(table.header, table.rows, left=table.names)
    for table in comparison.further_tables(summary):
        if table.name != "paths":  # Every run has it, and scripts expect one table of a plain run.
            click.echo()
            print_table(table.header, table.rows, left=table.names)
    warnings = [text for kind in variant_warnings(summary, out.joinpath) for text in kind]
    for warning in warnings[:_MAX_WARNINGS]:
        terminal.warn(warning)
    if len(warnings) > _MAX_WARNINGS:
        terminal.warn(f"summary.json has {len(warnings) - _MAX_WARNINGS} more warnings")
    if first is None and len(summary["variants"]) > 1:
        # On standard error, since scripts read the tables from standard output.
        told = comparison.printable(" ".join(headline(summary)))
        click.echo(textwrap.fill(told, _LINE_WIDTH, break_on_hyphens=False), err=True)
    terminal.note(f"Results are in {out}; open {out / REPORT}")
    if hurt := [name for name, own in summary["variants"].items() if own.get("machines_lost")]:
        raise JobError(f"a machine was lost in: {', '.join(hurt)}")
    if lost := comparison.lost(summary):
        raise JobError(f"requests that could reach an origin failed in: {', '.join(lost)}")


def backend_option(default: str) -> Decorator:
    return click.option(
        "--backend",
        type=click.Choice(BACKENDS, case_sensitive=False),
        default=default,
        show_default=True,
        help="Where the routers run. sim is virtual time; the others start real daemons.",
    )


def out_option(default: str) -> Decorator:
    return click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help=f"Where to write the results, in place of earlier ones.  [default: {default}]",
    )


prices_option = click.option(
    "--prices",
    metavar="P",
    help="The price of a GB from an origin, over a link, and stored for a month, as in "
    "origin=1,link=0.05,storage=0.02. Each variant then gets a bill.",
)


@click.command()
@click.argument("scenario", type=click.Path(path_type=Path))
@backend_option(defaults.BACKEND)
@out_option("results/<scenario's name>")
@click.option(
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    help="Simulate on N local processes.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster.")
@click.option(
    "--topology",
    metavar="SOURCE",
    help="A map, as a file or a bundled name, in place of the scenario's.",
)
@click.option(
    "--sample",
    metavar="SHARE",
    help="Simulate this share of the objects, such as 0.01, and estimate the rest; 1 is all.",
)
@click.option(
    "--hosts",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="For ssh: the machines, one a line, in place of the scenario's.",
)
@prices_option
@click.option("--pcap", is_flag=True, help="Capture the packets at each router.")
def run(scenario: Path, backend: str, out: Path | None, **options: Any) -> None:
    """Run a scenario and compare its variants.

    SCENARIO is a TOML file, such as `ndnlite init` writes, or a simCCNx.conf.
    """
    run_and_print(scenario, backend, out, **options)
