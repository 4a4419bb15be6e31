"""The measurement that does best on a given device, where gates have a price."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb
from typing import NamedTuple

from qiskit.providers import BackendV2
from qiskit.quantum_info import partial_trace

from .._support import Progress, counted
from ..circuits import MeasurementCircuit, TooWideError
from ..devices import Device, NoRoomError, Qubits, Transpiler, check_noisy_width, coupling_of
from ..protocols import CircuitProblem, best_for_each_gate_count, performed_by
from ..quantum_info import (
    BlockEffects,
    Blocks,
    Ensemble,
    Measurement,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    TensorPower,
    amended,
    as_ensemble,
    checked,
    qubits_for,
)
from ..strategies import NoiseAware, optimal_povm, pretty_good_povm
from .description import describe
from .placing import layout_for
from .signals import signals_of

# How many subsets of a qubit's states are solved for each size, and how many are placed.
SUBSETS, FINALISTS = 2000, 3
# The most two-qubit gates that are weighed one by one.
MAX_BUDGET = 12
SEARCH_SHARE = 0.6


def noise_aware_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, backend: BackendV2
) -> StrategyPOVM:
    """The ideal optimum, or a simpler measurement if that is predicted to beat it on ``backend``.

    The ideal optimum competes with the best measurement found for each number of two-qubit gates,
    and with those that ignore a qubit, each at its best place on the device. So adding a copy of
    the states never lowers the prediction. For several qubits this takes up to a minute.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        backend: The device, whose calibration decides.

    Returns:
        The winner. ``success_probability`` is its ideal figure, and ``reason`` gives the noisy
        predictions that decided. If the ideal optimum wins, it is an :class:`OptimalPOVM`.

    Example:
        >>> from qiskit_ibm_runtime.fake_provider import FakeManilaV2
        >>> ensemble = library.mirror_symmetric(2 * np.pi / 3, 0.37)
        >>> optimal_povm(ensemble).identified
        (0, 1, 2)
        >>> noise_aware_povm(ensemble, backend=FakeManilaV2()).identified
        (1, 2)
    """
    ensemble, device = as_ensemble(states, priors), Device(backend)
    if device.noise is None:
        return optimal_povm(ensemble)
    check_noisy_width(qubits_for(ensemble.dim), device)
    with Progress("noise_aware_povm") as progress:
        entries = _Contest(ensemble, Transpiler(device), progress).hold()
    if not entries:
        raise ValueError(f"{device.name} has too few working qubits for these states.")
    best: dict[str, float] = {}
    for entry in entries:
        best[entry.name] = max(entry.score, best.get(entry.name, 0.0))
    figures = ", ".join(f"{name} {score:.4f}" for name, score in best.items())
    winner, reason = _winner(entries).povm, f"Predicted success on {device.name}: {figures}."
    return amended(winner, reason=reason, chosen_for=device.name)


class _Entry(NamedTuple):
    score: float
    name: str
    povm: StrategyPOVM
    blueprint: MeasurementCircuit
    qubits: Qubits


def _winner(entries: Sequence[_Entry]) -> _Entry:
    return max(entries, key=lambda entry: entry.score)


class _Contest:
    """Measurements of one ensemble, scored by their predicted success."""

    def __init__(self, ensemble: Ensemble, transpiler: Transpiler, progress: Progress) -> None:
        self._ensemble, self._transpiler, self._progress = ensemble, transpiler, progress
        self._signals, self._optimum = signals_of(ensemble), optimal_povm(ensemble)
        self._entries: list[_Entry] = []

    def hold(self) -> list[_Entry]:
        optimum, device = self._optimum, self._transpiler.device
        if self._ensemble.dim == 2:
            for povm in (optimum, *_with_fewer_outcomes(optimum)):
                chosen = amended(povm, chosen_for=device.name)
                self._enter(chosen, counted(len(povm.identified), "outcome"))
            budget = 1 if len(optimum.identified) == 4 else -1
        else:
            self._enter_ignoring_a_qubit()
            budget = MAX_BUDGET
        found = []
        if budget >= 0:
            search = CircuitProblem(optimum, coupling_of(device))
            found = best_for_each_gate_count(search, budget, self._progress, SEARCH_SHARE)
        for blueprint in reversed(found):
            self._enter(self._defined_by(blueprint), counted(blueprint.cost[0], "gate"))
        # A longer circuit than those weighed wins only if the gates cost less than they gain.
        gates = max((blueprint.cost[0] for blueprint in found), default=0)
        reached = bool(found) and search.value(found[-1]) > optimum.success_probability - 1e-9
        if self._ensemble.dim > 2 and (reached or self._left_to_gain(gates)):
            self._enter(optimum, "the optimum")
        return self._entries

    def _left_to_gain(self, gates: int) -> bool:
        """Whether more than ``gates`` could beat the leader, even on the device's best edge."""
        best = max((entry.score for entry in self._entries), default=0.0)
        cheapest = min(self._transpiler.device.edge_errors.values(), default=0.0)
        margin = self._optimum.success_probability - self._ensemble.priors.max()
        return bool(self._optimum.success_probability - margin * gates * cheapest / 4 > best)

    def _enter(self, povm: StrategyPOVM, name: str) -> None:
        leader = max((entry.score for entry in self._entries), default=0.0)
        if self._ensemble.dim > 2 and povm.success_probability <= leader:
            return
        try:
            layout = layout_for(povm, self._signals, self._transpiler)
            (copy,) = layout.place()
        except (NoRoomError, TooWideError):
            return
        design = describe(
            povm, None, self._signals, [copy], layout.batches, self._transpiler.device
        )
        score = design.success(design.after_readout) or 0.0
        self._entries.append(
            _Entry(score, name, povm, MeasurementCircuit(copy.gates, copy.outcomes), copy.qubits)
        )

    def _defined_by(self, blueprint: MeasurementCircuit, qubits: Qubits = ()) -> StrategyPOVM:
        povm = performed_by(blueprint, self._optimum, NoiseAware())
        circuit = replace(blueprint.stored(), qubits=qubits)
        return amended(povm, circuit=circuit, chosen_for=self._transpiler.device.name)

    def _enter_ignoring_a_qubit(self) -> None:
        signals = qubits_for(self._ensemble.dim)
        if self._ensemble.dim != 2**signals:
            return
        ignored, fewer = _without_a_qubit(self._ensemble)
        if not (entries := _Contest(fewer, self._transpiler, self._progress).hold()):
            return
        *_, blueprint, qubits = _winner(entries)
        wires = [wire for wire in range(blueprint.width + 1) if wire != ignored]
        device = self._transpiler.device
        spare = [qubit for qubit in device.qubit_errors if qubit not in qubits]
        hint = (*qubits[:ignored], *spare[:1], *qubits[ignored:])
        lifted = self._defined_by(blueprint.spread(wires, blueprint.width + 1), hint)
        self._enter(lifted, f"ignoring qubit {ignored}")


def _without_a_qubit(ensemble: Ensemble) -> tuple[int, Ensemble]:
    """The qubit whose loss costs least, and the states of the others."""
    held, width = checked(ensemble), qubits_for(ensemble.dim)
    if isinstance(held.states, TensorPower) and held.states.single.dim == 2:
        return width - 1, Ensemble(held._replace(states=held.states.single)).copies(width - 1)
    options = {
        qubit: Ensemble([partial_trace(state, [qubit]) for state in ensemble], ensemble.priors)
        for qubit in reversed(range(width))
    }
    best = max(options, key=lambda q: round(pretty_good_povm(options[q]).success_probability, 9))
    return best, options[best]


def _with_fewer_outcomes(optimum: StrategyPOVM) -> Iterator[StrategyPOVM]:
    """For each smaller number of outcomes, the ideally best measurements that have at most that."""
    ensemble, leader = optimum.ensemble, optimum.identified
    seen = {optimum.identified}
    while len(leader) > 1:
        size = len(leader) - 1
        affordable = size == 1 or comb(len(ensemble), size) <= SUBSETS
        subsets = combinations(range(len(ensemble)) if affordable else leader, size)
        solved = [_best_for(ensemble, list(s)) for s in subsets if ensemble.priors[list(s)].any()]
        solved.sort(key=lambda entry: -entry[0])
        leader = solved[0][1].identified
        for _, povm in solved[: FINALISTS if size > 1 else 1]:
            if povm.identified not in seen:
                seen.add(povm.identified)
                yield povm


def _best_for(ensemble: Ensemble, subset: list[int]) -> tuple[float, StrategyPOVM]:
    priors = ensemble.priors[subset]
    part = optimal_povm(ensemble.matrices[subset], priors / priors.sum())
    answers = tuple(subset[k] for k in part.identified)
    effects = BlockEffects(Blocks(answers, part.effects[list(part.identified)]), len(ensemble), 2)
    povm = StrategyPOVM(Measurement(effects, ensemble, NoiseAware(), part.method))
    return part.success_probability * priors.sum(), povm
