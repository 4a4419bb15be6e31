"""What a good place on a device is, for a measurement."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support import BoolArray, IntArray, RealArray
from ..circuits import by_effect
from ..devices import PlacementScore
from ..quantum_info import StrategyPOVM, measurement_of
from .signals import Signals

# A bit string this unlikely on an ideal device comes only from noise.
NEVER = 1e-13


class ClosenessScore:
    """How near the answers stay to the ideal ones, which noise can only spoil."""

    def __init__(
        self, weights: RealArray, size: int, *, redecodes: bool, spare: int | None = None
    ) -> None:
        """``spare`` answers for the bit strings that only noise gives; by default the likeliest."""
        self.rows: BoolArray = np.ones(len(weights), dtype=bool)
        self._weights, self._size, self._redecodes, self._spare = weights, size, redecodes, spare

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        return -float(
            self._weights @ abs(by_effect(real - ideal, outcomes, self._size)).sum(axis=1)
        )

    def decoding(
        self, outcomes: tuple[int, ...], real: RealArray, ideal: RealArray
    ) -> tuple[int, ...]:
        if not self._redecodes:
            return outcomes
        likeliest = (real.T * self._weights @ by_effect(ideal, outcomes, self._size)).argmax(axis=1)
        return _with_spares(outcomes, ideal, likeliest if self._spare is None else self._spare)


class SuccessScore:
    """Success up to a constant. It suits only an optimum, which noise cannot help."""

    def __init__(self, povm: StrategyPOVM, signals: Signals, *, redecodes: bool) -> None:
        # Success depends only on the states that have an effect.
        self.rows: BoolArray = np.isin(signals.states, povm.identified) | redecodes
        states, self._redecodes = signals.states[self.rows], redecodes
        self._weights = povm.ensemble.priors[states] * signals.weights[self.rows]
        self._truth = measurement_of(povm).truth()[states]

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        return float(self._weights @ (real * self._truth[:, list(outcomes)]).sum(axis=1))

    def decoding(
        self, outcomes: tuple[int, ...], real: RealArray, ideal: RealArray
    ) -> tuple[int, ...]:
        if not self._redecodes:
            return outcomes
        return _with_spares(outcomes, ideal, (real.T * self._weights @ self._truth).argmax(axis=1))


def score_for(povm: StrategyPOVM, signals: Signals, redecodes: bool) -> PlacementScore:
    """Success if that is safe, and closeness wherever noise could pass for success."""
    measurement = measurement_of(povm)
    optimal = povm.gap is not None or measurement.chosen_for is not None
    if optimal and not (measurement.abstains or measurement.strategy.is_constrained):
        return SuccessScore(povm, signals, redecodes=redecodes)
    weights = povm.ensemble.priors[signals.states] * signals.weights
    spare = len(povm) - 1 if measurement.abstains else None
    return ClosenessScore(weights, len(povm), redecodes=redecodes, spare=spare)


def _with_spares(
    outcomes: tuple[int, ...], ideal: RealArray, answers: IntArray | int
) -> tuple[int, ...]:
    return tuple(np.where(ideal.max(axis=0) < NEVER, answers, outcomes).tolist())
