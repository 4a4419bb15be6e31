"""The pure states that an experiment sends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support import ComplexArray, IntArray, RealArray
from ..circuits import NEGLIGIBLE_WEIGHT, padded_rows
from ..quantum_info import Ensemble, checked, qubits_for, squared_norms

MAX_PREPARATIONS = 4096


class Signals(NamedTuple):
    """Each state's eigenstates, with their eigenvalues as weights."""

    kets: ComplexArray
    """Embedded in whole qubits."""
    states: IntArray
    weights: RealArray


def signals_of(ensemble: Ensemble) -> Signals:
    """Split the states of ``ensemble`` into pure ones."""
    factors = checked(ensemble).states.factors
    weights = squared_norms(factors)
    # An eigenstate this rare is not worth a circuit: no number of shots would show it.
    weights[weights < NEGLIGIBLE_WEIGHT] = 0
    states, columns = np.nonzero(weights)
    if len(states) > MAX_PREPARATIONS:
        raise ValueError(
            f"These states have {len(states):,} eigenstates to prepare; an experiment takes "
            f"at most {MAX_PREPARATIONS:,}. Use fewer states."
        )
    kets = padded_rows(factors[states, :, columns].T, qubits_for(ensemble.dim)).T
    shares = (weights / weights.sum(axis=1, keepdims=True))[states, columns]
    return Signals(kets / np.linalg.norm(kets, axis=1, keepdims=True), states, shares)
