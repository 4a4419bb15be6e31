"""What simpler measurements could have achieved on the same states."""

from __future__ import annotations

from typing import NamedTuple

from ..quantum_info import StrategyPOVM, measurement_of
from ..solvers import projective_povm


class Bound(NamedTuple):
    """The best success of a class of measurements."""

    name: str
    rivals: str
    """The class, in words."""
    value: float


def bound_for(povm: StrategyPOVM) -> Bound | None:
    """For a measurement that always names a state, of one qubit."""
    measurement = measurement_of(povm)
    if measurement.abstains or measurement.strategy.excludes or povm.dim != 2:
        return None
    value = projective_povm(povm.ensemble).success_probability
    return Bound("projective", "a qubit's measurement without an ancilla", value)
