"""`bifurcate export`: write a model for another program."""

from pathlib import Path

import click

import bifurcate as bf
from bifurcate.cli import options
from bifurcate.cli.output import say_written
from bifurcate.formats.export import TARGETS


@click.command()
@options.model_argument
@click.option("--to", required=True, type=click.Choice(sorted(TARGETS)), help="The program.")
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="The file to write. For AUTO, a .f90 file or a folder; a constants file is added.",
)
def export(source: str, to: str, out: Path) -> None:
    """Write a model in another program's language."""
    written = bf.export(source, to, out)
    say_written(written[0].parent, written)
