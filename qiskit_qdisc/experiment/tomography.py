"""Try any measurement on any states."""

from __future__ import annotations

from itertools import combinations, product
from typing import SupportsFloat

import numpy as np
from qiskit.providers import BackendV2

from .._support import Progress, Report, Table, counted
from ..circuits import check_width
from ..devices import PlacementScore, QubitsLike, Transpiler, check_noisy_width
from ..quantum_info import POVMLike, StatesLike, as_povm, qubits_for
from ..results import TOMOGRAPHY, TomographyResult, read_probes
from .placing import Layout
from .runnable import Runnable, Settings, plan_of
from .scores import ClosenessScore
from .signals import MAX_PREPARATIONS, signals_of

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
        check_width(povm.dim)
        states = read_probes(povm, _pauli_probes(povm.dim) if probes is None else probes)
        settings = Settings.read(backend, shots, seed)
        check_noisy_width(qubits_for(povm.dim), settings.device)
        signals = signals_of(states)
        settings.check_size(len(signals.states))

        def merit(redecodes: bool) -> PlacementScore:
            return ClosenessScore(signals.weights / len(states), len(povm), redecodes=redecodes)

        with Progress("Building the tomography"):
            layout = Layout(
                povm, states, signals, Transpiler(settings.device), merit, settings.groups(qubits)
            )
            point = settings.point(layout, layout.place(), scored=False)
        super().__init__(settings.plan([point], TOMOGRAPHY), settings.seed)

    def _report_(self) -> Report:
        plan = plan_of(self)
        effects = counted(len(plan.points[0].design.povm), "effect")
        return [f"Tomography of {effects} for {plan.device.name}", Table((), plan.cost_rows())]


def _pauli_probes(dim: int) -> StatesLike:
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
