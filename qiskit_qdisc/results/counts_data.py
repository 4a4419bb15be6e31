"""The raw data of one experiment, and the estimates that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support import BoolArray, IntArray, RealArray, integers, require
from ..quantum_info import Measurement, measurement_of
from .bounds import Bound, bound_for
from .design import Design
from .p_values import fit_p_value, same_p_value
from .readout import mitigate, recalibrate
from .statistics import Tally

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
class CountsData:
    """The whole state of a result. The fields are its keys in a saved file.

    Attributes:
        design: What was measured.
        counts: By replica, preparation and bit string.
        calibration_counts: By replica, prepared bit and bit string, if the design is calibrated.
        early_counts: Those of the first half of the shots, if their order is known.
        job_id: None if it is not known.
    """

    design: Design
    counts: IntArray
    calibration_counts: IntArray | None = None
    early_counts: IntArray | None = None
    job_id: str | None = None

    @property
    def measurement(self) -> Measurement:
        return measurement_of(self.design.strategy_povm)

    def only(self, replica: int) -> CountsData:
        """The data of one replica."""
        part = slice(replica, replica + 1)
        arrays = (self.calibration_counts, self.early_counts)
        calibration, early = (None if array is None else array[part] for array in arrays)
        design = replace(self.design, replicas=self.design.replicas[part])
        return CountsData(design, self.counts[part], calibration, early, self.job_id)

    @property
    def frequencies(self) -> RealArray:
        frequencies: RealArray = self.counts / self.counts.sum(axis=2, keepdims=True)
        return frequencies

    def _tally(self, table: BoolArray) -> Tally:
        return Tally(
            (self.counts * self.design.by_string(table)).sum(axis=2), self.counts.sum(axis=2)
        )

    def _estimate(self, table: BoolArray, predicted: float) -> Estimate:
        design, tally = self.design, self._tally(table)
        low, high = np.clip(tally.interval(design.shares), 0, 1).tolist()
        empirical = min(tally.mean(design.shares), 1.0)
        return Estimate(predicted, design.rate(table, design.after_readout), empirical, (low, high))

    @cached_property
    def rates(self) -> dict[str, Estimate]:
        return {
            name: self._estimate(table, getattr(self.design.strategy_povm, f"{name}_probability"))
            for name, table in self._tables().items()
        }

    @cached_property
    def worst_deviation(self) -> tuple[float, str]:
        """The rate that lies farthest from its prediction, in σ."""
        deviations = [
            (abs(self.sigmas_above(ideal if noisy is None else noisy, name)), name)
            for name, (ideal, noisy, _, _) in self.rates.items()
        ]
        return max(deviations) if self.measurement.abstains else deviations[0]

    def sigmas_above(self, value: float, rate: str = "success") -> float:
        """How far a measured rate lies above ``value``, by its 3σ interval on that side."""
        empirical = self.rates[rate].empirical
        bounds = self._tally(self._tables()[rate]).interval(self.design.shares, AGREEMENT_SIGMAS)
        reach = max(abs(bounds[value > empirical] - empirical), 1e-9)
        return AGREEMENT_SIGMAS * (empirical - value) / reach

    @cached_property
    def table_p_value(self) -> float | None:
        design = self.design
        if design.after_readout is not None:
            expected = design.by_answer(design.after_readout)
        elif design.prepared is not None:
            states, rows = design.prepared
            ideal = design.povm.probabilities(states)[rows]
            expected = np.broadcast_to(ideal, (design.shape[0], *ideal.shape))
        else:
            return None
        return fit_p_value(design.by_answer(self.counts), expected)

    @cached_property
    def drift_p_value(self) -> float | None:
        if self.early_counts is None or not self.early_counts.any():
            return None
        return same_p_value(*map(self.design.by_answer, (self.early_counts, self.counts)))

    @cached_property
    def recalibration(self) -> tuple[float, float] | None:
        """The predicted success with the readout that the job measured, and its standard error."""
        design = self.design
        if self.calibration_counts is None or design.before_readout is None:
            return None
        return recalibrate(
            design.before_readout, self.calibration_counts, design.calibration_flips, self._scores()
        )

    @cached_property
    def bound(self) -> Bound | None:
        return bound_for(self.design.strategy_povm)

    def _scores(self) -> RealArray:
        return self.design.shares[:, :, None] * self.design.by_string(self.measurement.truth())

    def check(self) -> None:
        """After reading: raise a ``ValueError`` unless the counts fit the design."""
        replicas, _, strings = shape = self.design.shape
        # Counts from elsewhere, which have no qubits, may have any number of shots in each row.
        _check_counts(self.counts, "counts", shape, even=bool(self.design.width))
        if self.design.calibrated or self.calibration_counts is not None:
            _check_counts(self.calibration_counts, "calibration_counts", (replicas, 2, strings))
        if self.early_counts is not None:
            early = integers(self.early_counts, "early_counts", shape)
            require((early <= self.counts).all(), "early_counts holds more shots than counts")

    def _tables(self) -> dict[str, BoolArray]:
        """For each rate, the pairs of state and answer that count towards it."""
        truth = self.measurement.truth()
        conclusive = np.broadcast_to(
            np.arange(len(self.design.strategy_povm)) < len(self.measurement.ensemble), truth.shape
        )
        tables = {"success": truth, "error": conclusive & ~truth}
        return {**tables, "inconclusive": ~conclusive} if self.measurement.abstains else tables

    def confidence(self, truth: BoolArray, k: int) -> Estimate:
        design, predicted = self.design, float(self.design.strategy_povm.confidences[k])
        if k not in design.outcomes:
            return Estimate(predicted, None, np.nan, (0.0, 1.0))
        given = np.broadcast_to(np.arange(len(self.design.strategy_povm)) == k, truth.shape)
        noisy = design.rate(given, design.after_readout)
        if noisy is not None:
            noisy = (design.rate(given & truth, design.after_readout) or 0) / (noisy or np.nan)
        tally, true = self._tally(given), truth[design.preparations.states, k]
        if not (seen := tally.mean(design.shares)):
            return Estimate(predicted, noisy, np.nan, (0.0, 1.0))
        empirical = tally.mean(design.shares * true) / seen
        return Estimate(predicted, noisy, empirical, tally.ratio_interval(design.shares, true))

    @cached_property
    def mitigation(self) -> tuple[float, float] | None:
        if self.calibration_counts is None:
            return None
        return mitigate(self.counts, self.calibration_counts, self._scores())


def _check_counts(counts: object, name: str, shape: tuple[int, ...], *, even: bool = True) -> None:
    shots = integers(counts, name, shape).sum(axis=2)
    require(
        shots.all() and (not even or np.ptp(shots) == 0),
        f"the rows of {name} do not all hold the same number of shots",
    )
