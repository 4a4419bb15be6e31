"""What simpler measurements could have achieved on the same states."""

from typing import NamedTuple

from ..quantum_info import Measurement, unlabelled
from ..strategies import ppt_bound, projective_povm

# For more states, solving for the PPT bound would hold up the printing of a result.
MAX_PPT_STATES = 64


class Bound(NamedTuple):
    """A class of measurements, by a short name and in words, and the best success within it."""

    name: str
    description: str
    value: float


def bound_for(measurement: Measurement) -> Bound | None:
    """The bound for a measurement of one qubit or two that always answers; otherwise None."""
    ensemble = unlabelled(measurement.ensemble)
    excludes = measurement.strategy.excludes
    if measurement.abstains:
        return None
    if ensemble.dim == 2 and not excludes:
        return Bound(
            "projective",
            "a qubit's measurement without an ancilla",
            projective_povm(ensemble).success_probability,
        )
    if ensemble.dim == 4 and len(ensemble) <= MAX_PPT_STATES:
        return Bound(
            "PPT",
            "PPT measurements, which include all that measure the two qubits apart",
            ppt_bound(ensemble, (2, 2), excludes),
        )
    return None
