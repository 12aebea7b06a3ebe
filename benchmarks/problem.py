"""A benchmark problem, read from its file in problems/. See README.md for the keys."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import bifurcate as bf

FOLDER = Path(__file__).parent / "problems"


class Found(NamedTuple):
    kind: str
    at: tuple[float, ...]


@dataclass(frozen=True)
class Run:
    """One branch or curve, as a user of AUTO steers it."""

    name: str
    ends: float
    start: tuple[str, str] | None = None
    finds: list[str] = field(default_factory=list)
    stop: str | None = None
    reaches: dict[str, float] = field(default_factory=dict)
    curve: Literal["equilibria", "cycles"] | None = None
    passes: tuple[float, float] | None = None
    tuned: bool = True


@dataclass(frozen=True)
class Problem:
    name: str
    model: bf.Model
    vary: dict[str, tuple[float, float]]
    doublings: int
    cycles: bool
    lacking: list[str]
    remark: str
    points: dict[str, Found]
    auto_model: bf.Model
    runs: list[Run]
    ordinary: dict[str, dict[str, Any]]

    @property
    def first_range(self) -> tuple[float, float]:
        return next(iter(self.vary.values()))

    @property
    def width(self) -> float:
        return self.first_range[1] - self.first_range[0]

    def start_kind(self, run: Run) -> str | None:
        """A run starts at a reference point, named by its label, or at a kind of point."""
        if run.start is None:
            return None
        name = run.start[1]
        return self.points[name].kind if name in self.points else name

    def follows_cycles(self, run: Run) -> bool:
        if run.curve:
            return run.curve == "cycles"
        return self.start_kind(run) not in (None, "transcritical", "fold")

    @property
    def settings_path(self) -> Path:
        return FOLDER / f"{self.name}.auto.json"

    def settings(self) -> dict[str, dict[str, Any]]:
        """Return the constants that tuning chose for each of AUTO's runs."""
        return dict(json.loads(self.settings_path.read_text(encoding="utf-8")))


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def read(name: str) -> Problem:
    data = _table(name)
    source, auto = data["model"], data["auto"]
    model = bf.load(FOLDER.parent / source if source.endswith(".toml") else source)
    vary = {key: (float(low), float(high)) for key, (low, high) in data["vary"].items()}
    start = dict(zip(vary, auto["from"] if len(vary) == 2 else [auto["from"]], strict=True))
    auto_model = bf.Model(
        auto.get("equations", model.equations),
        # The varied parameters come first, which makes them PAR(1) and PAR(2).
        {**start, **model.parameters} | start,
        {**model.definitions, **auto.get("definitions", {})},
        initial=auto["initial"],
    )
    problem = Problem(
        name=name,
        model=model,
        vary=vary,
        doublings=data["doublings"],
        cycles=data.get("cycles", True),
        lacking=data.get("lacking", []),
        remark=data.get("remark", ""),
        points={label: Found(kind, tuple(at)) for label, (kind, *at) in data["points"].items()},
        auto_model=auto_model,
        runs=[Run(**entry) for entry in auto["runs"]],
        ordinary=auto["ordinary"],
    )
    wanted = [run for run in problem.runs if problem.cycles or not problem.follows_cycles(run)]
    return replace(problem, runs=wanted)


def relative_error(reference: Found, found: Iterable[Found]) -> float:
    """Return the error of the nearest point of the same kind: infinite if there is none."""
    errors = (
        max(abs(value / exact - 1) for value, exact in zip(item.at, reference.at, strict=True))
        for item in found
        if item.kind == reference.kind
    )
    return min(errors, default=float("inf"))


def _table(name: str) -> dict[str, Any]:
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    return _table(data["like"]) | data if "like" in data else data
