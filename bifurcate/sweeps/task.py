"""Run one item, in this process or in a worker."""

import pickle
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bifurcate.errors import InputError
from bifurcate.model.model import Model
from bifurcate.sweeps.result import Outcome, failure
from bifurcate.sweeps.threads import one_blas_thread
from bifurcate.sweeps.transport import packed


class Task(NamedTuple):
    """What all the items of a sweep share."""

    function: Callable[[Model], object]
    model: Model

    def run(self, parameters: Mapping[str, float]) -> Outcome:
        """Return the value or the error. Only an interrupt is raised."""
        try:
            return Outcome(self.function(self.model.with_parameters(parameters)))
        except (Exception, SystemExit) as error:
            return failure(error)

    def run_in_thread(self, parameters: Mapping[str, float]) -> Outcome:
        with one_blas_thread():
            return self.run(parameters)

    def packed(self) -> bytes:
        try:
            return packed(self)
        except Exception as error:
            raise InputError(
                f"the function cannot be sent to another process: {error}. Make that object"
                " inside the function, or run the sweep in this process."
            ) from error


def run_packed(task: bytes, parameters: Mapping[str, float], _identity: str = "") -> bytes:
    """Run an item in a worker. As bytes, nothing depends on how the executor pickles."""
    from bifurcate.sweeps.kernel_lock import taking_turns

    try:
        one_blas_thread()  # It stays, because other threads of this worker may rely on it.
        with taking_turns():
            outcome = pickle.loads(task).run(parameters)
    except BaseException as error:  # An interrupt that is let out here can end the worker.
        outcome = failure(error)
    try:
        return packed(outcome)
    except Exception as error:
        return packed(failure(error, "The value cannot be sent back from the worker. "))
