"""The files that a diagram leaves under --out."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bifurcate.cli.errors import uninterrupted
from bifurcate.cli.output import progress

if TYPE_CHECKING:
    from bifurcate.results.findings import Findings

SAVED_NAME = "diagram.bifurcate"


def save(findings: Findings, folder: Path) -> Path:
    """Write the file from which all the others can be made again."""
    with uninterrupted():
        from bifurcate.formats.saved import save_findings

        save_findings(findings, folder / SAVED_NAME)
    return folder / SAVED_NAME


def write_data(findings: Findings, document: str, folder: Path) -> list[Path]:
    from bifurcate.formats.atomic import atomic_path
    from bifurcate.formats.tables import write_tables

    paths = [*write_tables(findings, folder), folder / "diagram.json"]
    with atomic_path(paths[-1]) as temporary:
        temporary.write_text(f"{document}\n", encoding="utf-8")
    return paths


def draw(findings: Findings, folder: Path, states: Sequence[str] = ()) -> list[Path]:
    with progress("drawing"):
        from bifurcate.plot.files import write_pictures

        return write_pictures(findings, folder, states)
