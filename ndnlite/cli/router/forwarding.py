"""`ndnlite forwarding`."""

import json
from typing import get_args

import click

from ndnlite.cli.options import json_option, router_option
from ndnlite.cli.router.manage import ask
from ndnlite.cli.tables import print_table
from ndnlite.client.forwarding import choices, choose
from ndnlite.node.config import Forwarding
from ndnlite.protocol import names


@click.group()
def forwarding() -> None:
    """List or choose how a daemon forwards each prefix."""


@forwarding.command("list")
@json_option
@router_option
def list_choices(as_json: bool, router: str) -> None:
    """List the prefixes that have a forwarding of their own."""
    found = ask(router, choices)
    if as_json:
        click.echo(json.dumps(found, indent=2))
    else:
        print_table(("prefix", "forwarding"), list(found.items()))


@forwarding.command("set")
@click.argument("prefix")
@click.argument("way", type=click.Choice(get_args(Forwarding), case_sensitive=False))
@router_option
def set_choice(prefix: str, way: str, router: str) -> None:
    """Choose the forwarding of Interests under PREFIX."""
    name = names.from_uri(prefix)
    ask(router, lambda client: choose(client, name, way))


@forwarding.command()
@click.argument("prefix")
@router_option
def unset(prefix: str, router: str) -> None:
    """Let PREFIX be forwarded as its parent is."""
    name = names.from_uri(prefix)
    ask(router, lambda client: choose(client, name, None))
