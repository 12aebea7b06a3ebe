"""A figure's name and caption, with the function that draws it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from matplotlib.figure import Figure

SOURCES = {
    "arino2003": "Arino, Pilyugin and Wolkowicz (2003)",
    "ballyk1995": "Ballyk and Wolkowicz (1995)",
    "butler1987": "Butler and Wolkowicz (1987)",
    "hsu2008": "Hsu and Wang (2008)",
    "waltman1980": "Waltman, Hubbell and Hsu (1980)",
}


class Studies(Protocol):
    def __call__(self, study: str, function: str, /, **arguments: object) -> Any:
        """Return what a function of a script in continuation/ returns, from the cache if there.

        A function with an argument `engine` is given the one that the user chose.
        """


Drawing = Callable[[Studies], Figure]


@dataclass(frozen=True)
class Plate:
    name: str
    shows: str
    printed: str
    chosen: str
    draw: Drawing

    @property
    def source(self) -> str:
        return SOURCES[self.name.partition("-")[0]]

    @property
    def number(self) -> str:
        """Its number in the paper, or nothing if it was added here."""
        return self.name.partition("-fig")[2]

    @property
    def title(self) -> str:
        if self.number:
            return f"After Fig. {self.number} of {self.source}"
        return f"An addition to {self.source}"

    @property
    def provenance(self) -> tuple[str, str]:
        return f"From the paper: {self.printed}", f"Chosen here: {self.chosen}"


def plate(name: str, *, shows: str, printed: str, chosen: str) -> Callable[[Drawing], Plate]:
    """Declare a figure. The texts are plain Unicode, and each ends with a full stop.

    Args:
        name: the paper and the figure, as in "arino2003-fig4" or "hsu2008-outcomes".
        shows: what the reader sees.
        printed: the parameter values that are the paper's.
        chosen: those that were chosen here.
    """
    return partial(Plate, name, shows, printed, chosen)
