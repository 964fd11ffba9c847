"""The options that say how to read a log. Each is a key of a trace workload."""

import re
from typing import Any, get_args

import click

from ndnlite.cli.options import Decorator, stacked
from ndnlite.lab.inputs.logs import settings
from ndnlite.objects.rules import QueryMode


def _columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> object:
    columns: dict[str, str | int] = {}
    for pair in (pair for text in given for pair in re.split(r",(?=\s*\w+\s*=)", text)):
        role, equals, choice = (part.strip() for part in pair.partition("="))
        if not equals:
            raise click.BadParameter(f"write ROLE=COLUMN, as in time=ts,name=3, not {pair!r}")
        columns[role] = int(choice) if re.fullmatch(r"[0-9]{1,5}", choice) else choice
    return columns or None


def _query(ctx: click.Context, param: click.Parameter, given: str | None) -> object:
    if given is None or given.lower() in get_args(QueryMode):
        return given
    return [name.strip() for name in given.split(",") if name.strip()]


def _rules(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> object:
    rules: list[dict[str, object]] = []
    for text in given:
        match, equals, value = (part.strip() for part in text.rpartition("="))
        if not equals:
            raise click.BadParameter(f"write PATTERN=TIME, as in '*.m3u8=2s', not {text!r}")
        said = {"store": False} if value.lower() == "no-store" else {"lifetime_s": value}
        rules.append({"match": match, **said})
    return rules or None


def _choice(flag: str, choices: object, help: str) -> Decorator:
    return click.option(flag, type=click.Choice(get_args(choices), case_sensitive=False), help=help)


log_options = stacked(
    _choice("--format", settings.Format, "The log's format, if its content should not decide."),
    click.option(
        "--log-format",
        metavar="STRING",
        help="The server's own nginx log_format or Apache LogFormat string.",
    ),
    click.option(
        "--columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=COLUMN,...",
        help="Which heading, or column from 1, holds the time, name, router, client, size, ...",
    ),
    _choice("--time-unit", settings.TimeUnit, "What a bare number in the time column is."),
    _choice("--date-order", settings.DateOrder, "Whether 01/02/2024 has the day first."),
    click.option(
        "--query",
        callback=_query,
        metavar="auto|keep|keep-tokens|drop|NAME,...",
        help="What of a URL's query is part of the name: a mode, or the parameters to keep.",
    ),
    click.option(
        "--rule",
        multiple=True,
        callback=_rules,
        metavar="PATTERN=TIME|no-store",
        help="A lifetime for the URLs that match, where the log gives none: '*.m3u8=2s'.",
    ),
    click.option(
        "--site-from",
        metavar="file|folder|PATTERN",
        help="Each file is the log of one site, which its name or its folder's gives.",
    ),
    click.option(
        "--segments",
        metavar="PATTERN",
        help="A regular expression with a group around a video segment's number, or none.",
    ),
    click.option(
        "--clients", metavar="FILE", help="A table of address prefixes and their routers."
    ),
    click.option(
        "--max-requests", "--limit", type=int, metavar="N", help="Take the N earliest requests."
    ),
    click.option(
        "--max-broken", type=float, metavar="SHARE", help="The share of rows that may be broken."
    ),
)


def log_table(files: tuple[str, ...], options: dict[str, Any]) -> dict[str, Any]:
    """The keys that the user gave, as a scenario would hold them."""
    given = {key: value for key, value in options.items() if value is not None}
    return {"file": list(files) if files[1:] else files[0]} | given
