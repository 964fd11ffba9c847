"""The options that name a picture, and drawing it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ndnlite.lab import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_output(path: Path, suffixes: tuple[str, ...]) -> Path:
    """Checked first, so that a slip of the keyboard does not cost a long computation."""
    if path.suffix.lower() not in suffixes:
        raise click.BadParameter(f"{path} must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


def picture_option(*flags: str, of: str = "the result") -> Callable[[Any], Any]:
    return click.option(
        *flags,
        type=click.Path(dir_okay=False, path_type=Path),
        callback=lambda _context, _option, path: path and check_output(path, figures.SUFFIXES),
        metavar="PATH",
        help=f"Also draw {of} to a .png, .svg or .pdf file.",
    )


def save_plot(draw: Callable[[], "Figure"], path: Path) -> None:
    with figures.plain_text():
        figures.save_figure(draw(), path)
    click.echo(f"wrote {path}", err=True)
