"""How a system is divided between two parties. ``dims`` has the lowest subsystem first."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from math import isqrt
from operator import mul

from .._support import RealArray, size_text, warn, whole_number
from ..quantum_info import Ensemble
from ..solvers import SolvableStrategy


@dataclass(frozen=True)
class TwoPartyStrategy(SolvableStrategy):
    """The base of the strategies for a system that two parties share.

    Attributes:
        dims: The dimensions of the two parties, lowest subsystem first.
    """

    dims: tuple[int, int] | None = None

    is_constrained = True

    def check_saved(self, ensemble: Ensemble, given: RealArray, true: RealArray) -> None:
        if self.dims is not None:
            read_dims(self.dims, ensemble.dim)


def halves(ensemble: Ensemble, command: str, function: str) -> tuple[int, int]:
    """The ``dims`` that the command line means, which cannot name any."""
    half = isqrt(ensemble.dim)
    if half**2 != ensemble.dim:
        raise ValueError(
            f"--strategy {command} gives each party half the system, and dimension "
            f"{size_text(ensemble.dim)} has no halves. Call {function} with dims from Python."
        )
    return half, half


def fitted_to_states(dims: tuple[int, int], subsystems: tuple[int, ...] | None) -> tuple[int, int]:
    """``dims``, or their reverse if only that cuts between the states' own ``subsystems``."""
    if subsystems is None:
        return dims
    cuts = {1, *accumulate(subsystems, mul)}
    if dims[0] in cuts:
        return dims
    fault = (
        f"dims={dims} cuts through a subsystem: the states have the dimensions {subsystems} in "
        "Qiskit's order, lowest first, which is the reverse of QuTiP's."
    )
    if dims[1] not in cuts:
        warn(f"{fault} It was used all the same. If that is meant, pass the states as arrays.")
        return dims
    warn(f"{fault} So dims={dims[::-1]} was used. For the other cut, pass the states as arrays.")
    return dims[1], dims[0]


def read_dims(dims: object, dim: int) -> tuple[int, int]:
    """Check the user's ``dims`` against the states' dimension."""
    if isinstance(dims, str) or not isinstance(dims, Iterable):
        raise TypeError(f"dims must be a pair of dimensions such as (2, 2), not {dims!r:.60}.")
    sizes = [whole_number(size, "Each of dims", least=1) for size in dims]
    if len(sizes) != 2 or sizes[0] * sizes[1] != dim:
        raise ValueError(
            f"dims must be two dimensions whose product is the states' own, {size_text(dim)}, not "
            f"{tuple(sizes)}. A party with n qubits has dimension 2ⁿ."
        )
    return sizes[0], sizes[1]
