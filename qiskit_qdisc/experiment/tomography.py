"""Try any measurement on any states."""

from __future__ import annotations

from itertools import combinations, product
from typing import SupportsFloat

import numpy as np
from qiskit.providers import BackendV2

from .._support import Progress, Report, counted
from ..devices import QubitsLike
from ..quantum_info import POVMLike, StatesLike, as_povm, qubits_for
from ..results import TOMOGRAPHY, TomographyResult, read_probes
from .cost_table import cost_report
from .job_plan import JobPlan
from .pipeline import build
from .request import MAX_PREPARATIONS, read_settings, request_for
from .runnable import Runnable

_PHASES = {"+": 1, "-": -1, "+i": 1j, "-i": -1j}


class Tomography(Runnable[TomographyResult]):
    """Find out what a device really measures when it is asked for ``povm``.

    The circuit is exact on all the probes, so with the default ones it is exact on every state.

    Args:
        povm: Any :class:`POVM`, or its effects.
        probes: The states to send. By default all products of the six Pauli eigenstates; in a
            dimension that is no power of two, the same six on each pair of levels.
        backend: Any ``BackendV2``. By default the ideal Aer simulator.
        shots: For each prepared pure state.
        seed: Makes a simulation repeatable.
        qubits: Physical qubits, signal first. By default the best.

    Example:
        >>> result = Tomography(optimal_povm(library.trine()), seed=1).run()
        >>> result.frequencies.shape, result.fidelity > 0.98
        ((6, 3), True)
    """

    def __init__(
        self,
        povm: POVMLike,
        probes: StatesLike | None = None,
        *,
        backend: BackendV2 | None = None,
        shots: SupportsFloat = 4096,
        seed: int | None = None,
        qubits: QubitsLike | None = None,
    ) -> None:
        povm = as_povm(povm)
        settings = read_settings(povm.dim, backend, shots, seed, qubits)
        states = read_probes(povm, _pauli_probes(povm.dim) if probes is None else probes)
        with Progress("Building the tomography"):
            point = build(request_for(povm, states, is_tomography=True), settings)
        self._plan = JobPlan(TOMOGRAPHY, [point], settings)

    def _report_(self) -> Report:
        effects = counted(len(self._plan.points[0].design.povm), "effect")
        return cost_report(self._plan, f"Tomography of {effects}")


def _pauli_probes(dim: int) -> StatesLike:
    """Products of Pauli eigenstates, or else each level a and each (|a⟩ + phase |b⟩) / √2."""
    width = qubits_for(dim)
    count = 6**width if dim == 2**width else dim + 2 * dim * (dim - 1)
    if count > MAX_PREPARATIONS:
        raise ValueError(
            f"Full tomography in dimension {dim} takes {count:,} probes, above the limit of "
            f"{MAX_PREPARATIONS:,}. Pass the probes that matter to you."
        )
    if dim == 2**width:
        return list(map("".join, product("01+-rl", repeat=width)))
    levels = np.eye(dim, dtype=complex)
    probes = {str(level): ket for level, ket in enumerate(levels)}
    for (a, b), (sign, phase) in product(combinations(range(dim), 2), _PHASES.items()):
        probes[f"{a}{sign}{b}"] = (levels[a] + phase * levels[b]) / np.sqrt(2)
    return probes
