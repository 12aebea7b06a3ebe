"""A benchmark problem, read from its file in problems/. See README.md for the keys."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import bifurcate as bf

FOLDER = Path(__file__).parent / "problems"


class Found(NamedTuple):
    kind: str
    value: float


@dataclass(frozen=True)
class Run:
    """One branch, as a user of AUTO steers it."""

    name: str
    ends: float
    start: tuple[str, str] | None = None
    finds: list[str] = field(default_factory=list)
    stop: str | None = None
    reaches: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    name: str
    model: bf.Model
    parameter: str
    low: float
    high: float
    doublings: int
    points: dict[str, Found]
    auto_model: bf.Model
    runs: list[Run]
    ordinary: dict[str, dict[str, Any]]

    @property
    def settings_path(self) -> Path:
        return FOLDER / f"{self.name}.auto.json"

    def settings(self) -> dict[str, dict[str, Any]]:
        """Return the constants that tuning chose for each of AUTO's runs."""
        return dict(json.loads(self.settings_path.read_text(encoding="utf-8")))


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def read(name: str) -> Problem:
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    source, auto = data["model"], data["auto"]
    model = bf.load(FOLDER.parent / source if source.endswith(".toml") else source)
    ((parameter, (low, high)),) = data["vary"].items()
    auto_model = bf.Model(
        auto.get("equations", model.equations),
        # The varied parameter comes first, which makes it PAR(1).
        {parameter: 0.0, **model.parameters} | {parameter: auto["from"]},
        {**model.definitions, **auto.get("definitions", {})},
        initial=auto["initial"],
    )
    points = {label: Found(*entry) for label, entry in data["points"].items()}
    runs = [Run(**entry) for entry in auto["runs"]]
    ordinary = auto.get("ordinary", {})
    return Problem(
        name, model, parameter, low, high, data["doublings"], points, auto_model, runs, ordinary
    )


def relative_error(reference: Found, found: Iterable[Found]) -> float:
    """Return the error of the nearest point of the same kind: infinite if there is none."""
    errors = (
        abs(item.value / reference.value - 1) for item in found if item.kind == reference.kind
    )
    return min(errors, default=float("inf"))
