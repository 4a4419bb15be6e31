"""The measurement that does best on a given device, where gates have a price."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from math import comb

from qiskit.providers import BackendV2

from .._support import Progress, counted
from ..devices import Device, NoRoomError
from ..quantum_info import (
    NOISE_AWARE,
    Ensemble,
    Measurement,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    effect_store,
    measurement_of,
)
from ..results import Design
from ..solvers import optimal_povm
from .description import describe
from .placing import place
from .preparation import prepare

# How many subsets of one size are solved (for qubits, and otherwise), and how many are placed.
QUBIT_SUBSETS, OTHER_SUBSETS = 2000, 40
FINALISTS = 3


def noise_aware_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, backend: BackendV2
) -> StrategyPOVM:
    """The ideal optimum, or a simpler measurement if that is predicted to beat it on ``backend``.

    The ideal optimum competes with the best measurements of each smaller number of outcomes, each
    at its best place on the device. Near the boundary of a region, an outcome can gain less than
    its gate costs. Nothing else is searched: for several qubits, a measurement with a shallow
    circuit of your own may do better still.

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
    optimum = optimal_povm(ensemble)
    if device.noise is None:
        return optimum
    preparations = prepare(ensemble)
    scored: list[tuple[float, StrategyPOVM]] = []
    with Progress("noise_aware_povm"):
        for povm in (optimum, *_simpler(optimum)):
            with suppress(NoRoomError):
                copies = place(povm, preparations, device)
                design = Design(
                    describe(povm, preparations, copies, backend="", calibrated=False), povm
                )
                scored.append((design.success(design.after_readout) or 0.0, povm))
    if not scored:
        raise ValueError(f"{device.name} has too few working qubits for these states.")
    best: dict[int, float] = {}
    for score, povm in scored:
        best[len(povm.identified)] = max(score, best.get(len(povm.identified), 0.0))
    winner = max(scored, key=lambda entry: entry[0])[1]
    figures = ", ".join(f"{counted(k, 'outcome')} {score:.4f}" for k, score in best.items())
    reason = f"Predicted success on {device.name}: {figures}."
    return type(winner)(measurement_of(winner)._replace(reason=reason))


def _simpler(optimum: StrategyPOVM) -> Iterator[StrategyPOVM]:
    """For each smaller number of outcomes, the ideally best measurements that have at most that."""
    ensemble, leader = optimum.ensemble, optimum.identified
    budget = QUBIT_SUBSETS if ensemble.dim == 2 else OTHER_SUBSETS
    seen = {optimum.identified}
    while len(leader) > 1:
        size = len(leader) - 1
        affordable = size == 1 or comb(len(ensemble), size) <= budget
        subsets = combinations(range(len(ensemble)) if affordable else leader, size)
        solved = [_best_for(ensemble, list(s)) for s in subsets if ensemble.priors[list(s)].any()]
        solved.sort(key=lambda entry: -entry[0])
        leader = solved[0][1].identified
        for _, povm in solved[: FINALISTS if ensemble.dim == 2 and size > 1 else 1]:
            if povm.identified not in seen:
                seen.add(povm.identified)
                yield povm


def _best_for(ensemble: Ensemble, subset: list[int]) -> tuple[float, StrategyPOVM]:
    priors = ensemble.priors[subset]
    part = optimal_povm(ensemble.matrices[subset], priors / priors.sum())
    effects = effect_store(part).renumbered(subset, len(ensemble))
    povm = StrategyPOVM(Measurement(effects, ensemble, NOISE_AWARE, part.method))
    return part.success_probability * priors.sum(), povm
