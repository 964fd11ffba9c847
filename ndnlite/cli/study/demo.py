"""`ndnlite demo`."""

from pathlib import Path

import click

from ndnlite.cli.study.run import Terminal, backend_option, out_option, run_and_print
from ndnlite.errors import require
from ndnlite.lab import defaults
from ndnlite.lab.scenario.loader import DEMO


@click.command()
@backend_option(defaults.DEMO_BACKEND)
@out_option("results/demo")
@click.option(
    "--video",
    is_flag=False,
    flag_value="",
    metavar="[FILM]",
    help="Play a film in a browser instead: yours, or one that ffmpeg makes. "
    "--out then keeps the edges' access logs.",
)
@click.option(
    "--strategy",
    type=click.Choice(["lce", "coop", "tiered"], case_sensitive=False),
    help=f"What the routers of --video run.  [default: {defaults.VIDEO_DEMO_STRATEGY}]",
)
def demo(backend: str, out: Path | None, video: str | None, strategy: str | None) -> None:
    """Compare plain and cooperative caching on 40 routers."""
    if video is not None:
        film = Path(video) if video else None
        _show_video(film, backend, strategy or defaults.VIDEO_DEMO_STRATEGY, out)
    elif strategy is not None:
        raise click.UsageError("--strategy is for --video; the plain demo runs every strategy")
    else:
        run_and_print(DEMO, backend, out)


def _show_video(film: Path | None, backend: str, strategy: str, out: Path | None) -> None:
    require("aiohttp", "http")
    from ndnlite.lab.video.demo import VideoDemo

    terminal = Terminal()

    def on_ready(address: str) -> None:
        terminal.note("Open this address in a browser on this machine. Ctrl-C stops the demo.")
        click.echo(address)

    try:
        VideoDemo(backend, strategy, out, terminal).run(film, on_ready)
    finally:
        terminal.close()
