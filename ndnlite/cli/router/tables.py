"""`ndnlite tables`."""

import json
from typing import Any

import click

from ndnlite.cli.options import json_option, router_option
from ndnlite.cli.router.manage import ask
from ndnlite.cli.tables import print_entries
from ndnlite.client import commands, remote
from ndnlite.client.connection import Client
from ndnlite.node.tables import TABLES
from ndnlite.protocol import names


@click.command()
@click.argument("wanted", metavar="[TABLE]...", nargs=-1, type=click.Choice(TABLES, False))
@click.option("--prefix", default="/", help="Only the entries that concern this prefix.")
@click.option("--limit", type=click.IntRange(1), help="At most so many entries of each table.")
@router_option
@json_option
def tables(
    wanted: tuple[str, ...], prefix: str, limit: int | None, router: str, as_json: bool
) -> None:
    """List the entries of a daemon's tables.

    TABLE is cs, pit, fib, crt or ccs; by default all of them.
    """
    under = names.from_uri(prefix)

    async def read(client: Client) -> dict[str, list[dict[str, Any]]]:
        queries = [commands.TableQuery(table, under) for table in wanted or TABLES]
        return {query.table: await remote.table_entries(client, query, limit) for query in queries}

    found = ask(router, read)
    if as_json:
        click.echo(json.dumps(found, indent=1))
    else:
        print_entries(found)
