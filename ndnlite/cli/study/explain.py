"""`ndnlite explain`."""

import json
from pathlib import Path
from typing import Any

import click

from ndnlite.cli.options import json_option
from ndnlite.cli.tables import print_entries, print_table
from ndnlite.protocol import names

_PATH = click.Path(path_type=Path)
_SECONDS = click.FloatRange(0)


@click.command()
@click.argument("scenario", type=_PATH)
@click.argument("name")
@click.option("--variant", help="The variant to run; the first by default.")
@click.option("--from", "from_s", type=_SECONDS, default=0.0, metavar="SECONDS", help="Start here.")
@click.option(
    "--at", "at_s", type=_SECONDS, metavar="SECONDS", help="Stop here, and show routers' tables."
)
@click.option("--router", "routers", multiple=True, help="With --at, show all of its tables.")
@click.option(
    "--limit", type=click.IntRange(1, 10**6), default=2000, help="The most events to tell: 2000."
)
@click.option(
    "--draw", type=_PATH, metavar="FILE", help="Draw a sequence diagram: .svg, .pdf, .png."
)
@click.option("--out", type=_PATH, metavar="DIR", help="Add that diagram to this run's report.")
@json_option
def explain(
    scenario: Path, name: str, draw: Path | None, out: Path | None, as_json: bool, **asked: Any
) -> None:
    """Follow a name or prefix through a simulated run.

    Times are seconds from the start of the workload, warm-up included.
    """
    from ndnlite.lab.scenario.loader import read_scenario
    from ndnlite.lab.study import explain as study

    question = study.Question(names.from_uri(name), **asked)
    answer = study.explain(read_scenario(scenario), question)
    if as_json:
        click.echo(json.dumps(answer, indent=1))
    else:
        _print(answer)
    if draw is not None and answer["events"]:
        from ndnlite.lab.results.report.charts import sequence

        sequence.draw(answer["events"], draw)
    if out is not None:
        click.echo(f"The diagram is in {study.add_to_report(answer, out)}", err=True)
    if answer["truncated"]:
        click.echo(
            f"These are the first {question.limit} events: see --limit and --from.", err=True
        )
    if "first_request" in answer:
        hint = f"The run's first request is for {answer['first_request']}."
        click.echo(f"Nothing happened to {answer['name']} in that time. {hint}", err=True)


def _print(answer: dict[str, Any]) -> None:
    events = answer["events"]
    keys = ["router", "event", *["name"] * any(e["name"] != answer["name"] for e in events), "text"]
    if events:
        rows = ([f"{event['time_s']:.4f}", *(event[key] for key in keys)] for event in events)
        print_table(["seconds", *keys[:-1], "what"], rows)
    for router, tables in answer.get("tables", {}).items():
        click.echo(f"\nRouter {router} at {answer['at_s']:g} s")
        print_entries(tables)
