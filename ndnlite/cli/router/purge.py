"""`ndnlite purge`."""

import json
import math

import click

from ndnlite.cli.options import json_option, router_option
from ndnlite.cli.router.manage import ask
from ndnlite.client import purges
from ndnlite.errors import InputError, JobError
from ndnlite.node.surveys import MAX_TIMEOUT_S
from ndnlite.protocol import names


@click.command()
@click.argument("prefix")
@click.option(
    "--timeout",
    type=click.FloatRange(0.1, MAX_TIMEOUT_S),
    default=purges.TIMEOUT_S,
    show_default=True,
    help="Seconds to wait for the routers to confirm.",
)
@json_option
@router_option
def purge(prefix: str, timeout: float, as_json: bool, router: str) -> None:
    """Withdraw all copies under PREFIX from every router of the domain.

    Exits with 1 if a router has not confirmed. That one purges as soon as it is back.
    """
    if math.isnan(timeout):
        raise click.BadParameter("nan is not a time", param_hint="--timeout")
    name = names.from_uri(prefix)
    if not name and prefix.strip() != "/":  # Such as a shell's variable that was never set.
        raise InputError(f"{prefix!r} names no prefix; to purge everything, write /")
    report = ask(router, lambda client: purges.purge(client, name, timeout))
    if as_json:
        click.echo(json.dumps({"prefix": names.to_uri(name)} | report._asdict(), indent=2))
    else:
        count = f"{len(report.confirmed)} of {len(report.confirmed) + len(report.unconfirmed)}"
        click.echo(f"{names.to_uri(name)} is purged at {count} router(s)")
        click.echo(f"confirmed: {', '.join(report.confirmed) or 'none'}")
    if report.unconfirmed:
        late = ", ".join(report.unconfirmed)
        raise JobError(f"not confirmed within {timeout:g} s: {late}; each purges when it is back")
