"""Time a sweep of diagrams with one worker and with several. Run `python -m benchmarks.sweep`."""

import time
from statistics import median

import click
import numpy as np

import bifurcate as bf

MODEL = "arino2003-three-species"


def diagram(model: bf.Model) -> bf.Diagram:
    return bf.diagram(model, {"S0": (0, 12)}, doublings=0)


def timed(rates: list[float], jobs: int) -> tuple[float, list[object]]:
    """Return the seconds, and the points of every diagram."""
    started = time.perf_counter()
    result = bf.sweep(diagram, MODEL, {"D": rates}, jobs=jobs)
    seconds = time.perf_counter() - started
    if result.failures:
        raise click.ClickException(f"an item failed: {result.failures[0].traceback}")
    diagrams = [item for item in result.values if item is not None]
    return seconds, [[(point.kind, point.at) for point in item.points] for item in diagrams]


@click.command()
@click.option("--diagrams", type=click.IntRange(min=1), default=200, show_default=True)
@click.option("--jobs", type=click.IntRange(min=2), default=2, show_default=True)
@click.option("--repeats", type=click.IntRange(min=1), default=3, show_default=True)
def main(diagrams: int, jobs: int, repeats: int) -> None:
    """The one worker is this process, warmed up. The others' time includes starting them."""
    model = bf.load(MODEL)
    rates = (model.parameters["D"] * np.linspace(0.98, 1.02, diagrams)).tolist()
    diagram(model)
    ratios = []
    for _ in range(repeats):
        (serial, expected), (parallel, found) = timed(rates, 1), timed(rates, jobs)
        if found != expected:
            raise click.ClickException("the serial and the parallel results differ.")
        ratios.append(serial / parallel)
        click.echo(
            f"{diagrams} diagrams: 1 worker {serial:.1f} s, {jobs} workers {parallel:.1f} s,"
            f" ratio {ratios[-1]:.2f}"
        )
    click.echo(f"Median ratio: {median(ratios):.2f}, with equal results")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.sweep")
