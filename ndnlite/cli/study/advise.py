"""`ndnlite advise`."""

from pathlib import Path
from typing import Any

import click

from ndnlite.cli.log_options import log_options, log_table
from ndnlite.cli.study.compare import sample_option
from ndnlite.cli.study.run import Terminal, out_option, watch_and_print
from ndnlite.cli.tables import print_table
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.study.advice import advise as study
from ndnlite.lab.study.advice.answer import money, prices_text


@click.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True)
@click.option(
    "--topology",
    metavar="SOURCE",
    help="Your map: a file or a bundled name.  [default: the log's sites around an origin]",
)
@click.option(
    "--prices",
    metavar="P",
    help="Of a GB from the origin, a GB on one link, and a GB of storage for a month. One that "
    f"is left out is 0.  [default: {prices_text(study.DEFAULT_PRICES)}]",
)
@click.option(
    "--budget",
    metavar="B",
    help="The most storage in all, such as 2TB, or the most to spend on it in a month.",
)
@sample_option
@out_option("results/<log's name>")
@log_options
def advise(
    logs: tuple[str, ...],
    topology: str | None,
    prices: str | None,
    budget: str | None,
    sample: str | None,
    out: Path | None,
    **options: Any,
) -> None:
    """Find the cheapest caches for a request log, and their bill.

    It searches over design, policy, storage and its split. LOG is anything with sizes that
    `ndnlite trace` reads. The finalists' scenario is left beside the results, to edit.
    """
    terminal = Terminal()
    try:
        table = log_table(logs, options)
        advice = study.advise(table, topology, prices, budget, out, sample, terminal)
    finally:
        terminal.close()
    watch_and_print(advice.run, advice.comparison.out, _print_answer)


def _print_answer(summary: dict[str, Any]) -> None:
    found = summary["advice"]
    for sentence in found["answer"]:
        click.echo(printable(sentence))
    rest = {name: money(bill) for name, bill in found["rest"]["monthly"].items()}
    click.echo(
        f"\nOn the last {1 - study.CHOOSING_SHARE:.0%} of the log, which had no say in the choice, "
        f"it is {rest['recommended']} against {rest['today']}.\n"
    )
    print_table(
        ["what no storage saves", "reason", "a month"],
        [(row["url"], row["reason"], money(row["monthly"])) for row in found["costliest"]],
        left=2,
    )
    click.echo()
