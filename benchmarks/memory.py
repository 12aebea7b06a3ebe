"""Measure the resident peak of a piece of work."""

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def in_new_process(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return the result and that process's peak in megabytes, without any workers' share."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work).result()


def _with_peak(work: Callable[[], Result]) -> tuple[Result, float]:
    result = work()
    # Not getrusage, whose peak a child inherits from its parent.
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return result, int(kibibytes) * 1024 / 1e6
