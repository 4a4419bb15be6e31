"""The raw data of one experiment, and the estimates that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from .._support import ArrayT, BoolArray, IntArray, RealArray
from ..circuits import by_effect
from ..quantum_info import Measurement, measurement_of
from .design import Design
from .statistics import Tally, mitigate

AGREEMENT_SIGMAS = 3.0


class Estimate(NamedTuple):
    """One figure of an experiment beside its predictions."""

    predicted: float
    """On an ideal device."""
    predicted_noisy: float | None
    """From the backend's noise, if it has any."""
    empirical: float
    """As measured."""
    interval: tuple[float, float]
    """The 95 % interval of ``empirical``."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The whole state of an ``ExperimentResult``."""

    design: Design
    counts: IntArray
    """By copy, preparation and bit string."""
    calibration: IntArray | None
    """By copy, prepared bit and bit string."""
    job_id: str | None

    @property
    def measurement(self) -> Measurement:
        return measurement_of(self.design.povm)

    def by_answer(self, by_string: ArrayT) -> ArrayT:
        """Counts or probabilities by copy, preparation and bit string, summed by answer."""
        pairs = zip(by_string, self.design.outcomes, strict=True)
        return cast(ArrayT, np.array([by_effect(*pair, len(self.design.povm)) for pair in pairs]))

    def only(self, copy: int) -> Evidence:
        """The evidence of one parallel copy."""
        part = slice(copy, copy + 1)
        calibration = None if self.calibration is None else self.calibration[part]
        return Evidence(self.design.only(copy), self.counts[part], calibration, self.job_id)

    @property
    def frequencies(self) -> RealArray:
        frequencies: RealArray = self.counts / self.counts.sum(axis=2, keepdims=True)
        return frequencies

    def _tally(self, table: BoolArray) -> Tally:
        return Tally(
            (self.counts * self.design.counted(table)).sum(axis=2), self.counts.sum(axis=2)
        )

    def _estimate(self, table: BoolArray, predicted: float) -> Estimate:
        design, tally = self.design, self._tally(table)
        low, high = np.clip(tally.interval(design.shares), 0, 1).tolist()
        empirical = min(tally.mean(design.shares), 1.0)
        return Estimate(predicted, design.rate(table, design.after_readout), empirical, (low, high))

    @cached_property
    def rates(self) -> dict[str, Estimate]:
        return {
            name: self._estimate(table, getattr(self.design.povm, f"{name}_probability"))
            for name, table in self._tables().items()
        }

    @cached_property
    def worst_deviation(self) -> tuple[float, str]:
        """The rate that lies farthest from its prediction, in σ by the 3σ interval on that side."""
        deviations = []
        for name, table in self._tables().items():
            ideal, noisy, empirical, _ = self.rates[name]
            expected = ideal if noisy is None else noisy
            bounds = self._tally(table).interval(self.design.shares, AGREEMENT_SIGMAS)
            reach = max(abs(bounds[expected > empirical] - empirical), 1e-9)
            deviations.append((AGREEMENT_SIGMAS * abs(expected - empirical) / reach, name))
        return max(deviations) if self.measurement.abstains else deviations[0]

    def _tables(self) -> dict[str, BoolArray]:
        """For each rate, the pairs of state and answer that count towards it."""
        truth = self.measurement.truth()
        conclusive = np.broadcast_to(
            np.arange(len(self.design.povm)) < len(self.measurement.ensemble), truth.shape
        )
        tables = {"success": truth, "error": conclusive & ~truth}
        return {**tables, "inconclusive": ~conclusive} if self.measurement.abstains else tables

    def confidence(self, truth: BoolArray, k: int) -> Estimate:
        design, predicted = self.design, float(self.design.povm.confidences[k])
        if k not in design.outcomes:
            return Estimate(predicted, None, np.nan, (0.0, 1.0))
        given = np.broadcast_to(np.arange(len(self.design.povm)) == k, truth.shape)
        noisy = design.rate(given, design.after_readout)
        if noisy is not None:
            noisy = (design.rate(given & truth, design.after_readout) or 0) / (noisy or np.nan)
        tally, true = self._tally(given), truth[design.states, k]
        if not (seen := tally.mean(design.shares)):
            return Estimate(predicted, noisy, np.nan, (0.0, 1.0))
        empirical = tally.mean(design.shares * true) / seen
        return Estimate(predicted, noisy, empirical, tally.ratio_interval(design.shares, true))

    @cached_property
    def mitigation(self) -> tuple[float, float] | None:
        if self.calibration is None:
            return None
        scores = self.design.shares[:, :, None] * self.design.counted(self.measurement.truth())
        return mitigate(self.counts, self.calibration, scores)
