"""The raw data of one experiment, and the estimates that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support import BoolArray, IntArray, RealArray, integers, text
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
    """The whole state of an ``ExperimentResult``."""

    design: Design
    counts: IntArray
    """By copy, preparation and bit string."""
    calibration: IntArray | None
    """By copy, prepared bit and bit string."""
    job_id: str | None
    early: IntArray | None = None
    """The counts of the first half of the shots, if their order is known."""

    @property
    def measurement(self) -> Measurement:
        return measurement_of(self.design.povm)

    def only(self, copy: int) -> CountsData:
        """The evidence of one parallel copy."""
        part = slice(copy, copy + 1)
        calibration = None if self.calibration is None else self.calibration[part]
        early = None if self.early is None else self.early[part]
        return CountsData(
            self.design.only(copy), self.counts[part], calibration, self.job_id, early
        )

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
        elif design.ideal is not None:
            expected = np.broadcast_to(design.ideal, (design.shape[0], *design.ideal.shape))
        else:
            return None
        return fit_p_value(design.by_answer(self.counts), expected)

    @cached_property
    def drift_p_value(self) -> float | None:
        if self.early is None or not self.early.any():
            return None
        return same_p_value(*map(self.design.by_answer, (self.early, self.counts)))

    @cached_property
    def recalibration(self) -> tuple[float, float] | None:
        """The predicted success with the readout that the job measured, and its standard error."""
        design = self.design
        if self.calibration is None or design.before_readout is None:
            return None
        return recalibrate(
            design.before_readout, self.calibration, design.calibration_flips, self._scores()
        )

    @cached_property
    def bound(self) -> Bound | None:
        return bound_for(self.design.povm)

    def _scores(self) -> RealArray:
        return self.design.shares[:, :, None] * self.design.counted(self.measurement.truth())

    def as_json(self) -> dict[str, Any]:
        arrays = {
            "counts": self.counts,
            "calibration_counts": self.calibration,
            "early_counts": self.early,
        }
        listed = {name: None if array is None else array.tolist() for name, array in arrays.items()}
        return {"job_id": self.job_id, "design": self.design.data, **listed}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> CountsData:
        """Raises one of ``DAMAGE`` if ``content`` is unsound."""
        design = Design(content["design"])
        counts = _read_counts(content["counts"], "counts", design.shape, even=bool(design.width))
        calibration = early = None
        if design.calibrated:
            shape = (design.shape[0], 2, design.shape[2])
            calibration = _read_counts(content["calibration_counts"], "calibration_counts", shape)
        if content.get("early_counts") is not None:
            early = integers(content["early_counts"], "early_counts", design.shape)
            if (early > counts).any():
                raise ValueError("early_counts holds more shots than counts")
        job_id = None if content["job_id"] is None else text(content["job_id"], "job_id")
        return cls(design, counts, calibration, job_id, early)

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
        return mitigate(self.counts, self.calibration, self._scores())


def _read_counts(values: Any, name: str, shape: tuple[int, ...], *, even: bool = True) -> IntArray:
    counts = integers(values, name, shape)
    shots = counts.sum(axis=2)
    if not shots.all() or (even and (shots != shots[0, 0]).any()):
        raise ValueError(f"the rows of {name} do not all hold the same number of shots")
    return counts
