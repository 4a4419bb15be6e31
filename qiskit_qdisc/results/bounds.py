"""What simpler measurements could have achieved on the same states."""

from __future__ import annotations

from typing import NamedTuple

from ..quantum_info import StrategyPOVM, measurement_of
from ..strategies import ppt_bound, projective_povm

# For more, the bound would hold up the printing of a result.
MAX_PPT_STATES = 64


class Bound(NamedTuple):
    """The best success of a class of measurements."""

    name: str
    rivals: str
    """The class, in words."""
    value: float


def bound_for(povm: StrategyPOVM) -> Bound | None:
    """For a measurement that always answers, of one qubit or two."""
    measurement = measurement_of(povm)
    excludes = measurement.strategy.excludes
    if measurement.abstains:
        return None
    if povm.dim == 2 and not excludes:
        value = projective_povm(povm.ensemble).success_probability
        return Bound("projective", "a qubit's measurement without an ancilla", value)
    if povm.dim == 4 and len(povm.ensemble) <= MAX_PPT_STATES:
        value = ppt_bound(povm.ensemble, (2, 2), excludes)
        return Bound(
            "PPT", "PPT measurements, which include all that measure the two qubits apart", value
        )
    return None
