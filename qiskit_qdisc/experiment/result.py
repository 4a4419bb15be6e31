"""Counts, turned into the comparison of prediction and experiment."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, read_only
from .._display import Displayed, Report
from ..circuits.decoding import by_effect
from ..quantum_info.ensemble import Ensemble
from ..quantum_info.strategy import StrategyPOVM
from .design import DAMAGE, Design, explain, integers, text
from .pubs import read_result
from .statistics import Z95, Tally, mitigate
from .storage import read_file, write_file
from .summary import AGREEMENT_SIGMAS, summarize


def analyze(result: Any, *, job_id: str | None = None) -> ExperimentResult:
    """Analyse a sampler's result of an experiment's pubs, in any process and with nothing else.

    Args:
        result: What ``job.result()`` returned.
        job_id: Recorded in the result and in its file, since a sampler's result does not know it.

    Raises:
        ValueError: If the result is not from an :class:`Experiment`, or is incomplete.

    Example:
        >>> job = Experiment(optimal_povm(["0", "1"]), seed=1).submit()
        >>> analyze(job.result()).empirical
        1.0
    """
    return ExperimentResult._of(*read_result(result), None if job_id is None else str(job_id))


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


class ExperimentResult(Displayed):
    """What an experiment measured, against what was predicted.

    The plain figures are of the success probability, pooled over parallel copies. It comes from
    :meth:`Experiment.run`, :func:`analyze` or :meth:`load`.
    """

    counts: Array
    """Raw counts by copy, prepared pure state and bit string (read as an integer)."""
    job_id: str | None
    """The job's id, if known."""

    _design: Design
    _calibration: Array | None

    def __init__(self) -> None:
        raise TypeError("An ExperimentResult comes from Experiment.run, analyze or load.")

    @classmethod
    def _of(
        cls, design: Design, counts: Array, calibration: Array | None, job_id: str | None
    ) -> ExperimentResult:
        result = cls.__new__(cls)
        vars(result).update(
            counts=read_only(counts), job_id=job_id, _design=design, _calibration=calibration
        )
        return result

    @property
    def povm(self) -> StrategyPOVM:
        """The measurement."""
        return self._design.povm

    @property
    def ensemble(self) -> Ensemble:
        """The states that were sent."""
        return self.povm.ensemble

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self._design.backend

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, one tuple per parallel copy."""
        return self._design.qubits

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the libraries that built the experiment."""
        return dict(self._design.versions)

    @property
    def predicted(self) -> float:
        """The success probability on an ideal device."""
        return self.povm.success_probability

    @property
    def predicted_noisy(self) -> float | None:
        """The success probability under the backend's noise; None for an ideal backend."""
        return self._success.predicted_noisy

    @property
    def empirical(self) -> float:
        """The measured success rate, with the states weighted by their priors."""
        return self._success.empirical

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % score interval of ``empirical``."""
        return self._success.interval

    @property
    def stderr(self) -> float:
        """The standard error of ``empirical``, taken from the width of ``interval``."""
        return (self.interval[1] - self.interval[0]) / (2 * Z95)

    @property
    def agrees(self) -> bool:
        """Whether all ``rates`` are within 3σ of their predictions, the noisy ones if any."""
        return self._worst_deviation[0] <= AGREEMENT_SIGMAS

    @property
    def gate_loss(self) -> float | None:
        """The success that preparation and gates are predicted to cost."""
        before = self._design.success(self._design.before_readout)
        return None if before is None else self.predicted - before

    @property
    def readout_loss(self) -> float | None:
        """The success that readout is predicted to cost on top of that."""
        if self.gate_loss is None or self.predicted_noisy is None:
            return None
        return self.predicted - self.gate_loss - self.predicted_noisy

    @property
    def mitigated(self) -> float | None:
        """``empirical`` corrected for readout, by calibration circuits in the same job.

        It estimates the measurement's quality and is not a success rate that single shots achieve.
        It is not clipped, so it may pass 1. None on an ideal backend, or if readout was useless.
        """
        return self._mitigation[0] if self._mitigation else None

    @property
    def mitigated_interval(self) -> tuple[float, float] | None:
        """The 95 % interval of ``mitigated``, with the calibration's own shot noise."""
        if self._mitigation is None:
            return None
        estimate, error = self._mitigation
        return estimate - Z95 * error, estimate + Z95 * error

    @cached_property
    def confusion(self) -> Array:
        """Shape (N, K): row j is the measured distribution of answers given state j."""
        design = self._design
        confusion = np.zeros((len(self.ensemble), len(self.povm)))
        for frequencies, outcomes in zip(self._frequencies, design.outcomes, strict=True):
            answers = by_effect(frequencies, outcomes, len(self.povm))
            np.add.at(confusion, design.states, design.weights[:, None] * answers)
        return read_only(confusion / len(self.qubits))

    @property
    def rates(self) -> dict[str, Estimate]:
        """``"success"`` and ``"error"``, and ``"inconclusive"`` if there is such an answer."""
        return dict(self._rates)

    @cached_property
    def confidences(self) -> tuple[Estimate, ...]:
        """For each state, how often its answer was true when given; NaN if it never was given."""
        truth = self.povm._truth()
        return tuple(self._confidence(truth, k) for k in range(len(self.ensemble)))

    @cached_property
    def per_copy(self) -> tuple[ExperimentResult, ...]:
        """Each parallel copy as a result of its own, in the order of ``qubits``."""
        return tuple(
            self._of(
                self._design.only(i),
                self.counts[i : i + 1],
                None if self._calibration is None else self._calibration[i : i + 1],
                self.job_id,
            )
            for i in range(len(self.qubits))
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the raw counts and the whole description as versioned JSON, atomically."""
        calibration = None if self._calibration is None else self._calibration.tolist()
        write_file(
            path,
            {
                "job_id": self.job_id,
                "design": self._design.data,
                "counts": self.counts.tolist(),
                "calibration_counts": calibration,
            },
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> ExperimentResult:
        """Read a file that :meth:`save` wrote, in this release or an earlier one.

        Raises:
            ValueError: If the file is truncated, damaged, foreign or from a newer format.
        """
        content = read_file(path)
        try:
            design = Design(content["design"])
            counts = _read_counts(content["counts"], "counts", design.shape)
            calibration = None
            if design.calibrated:
                shape = (design.shape[0], 2, design.shape[2])
                calibration = _read_counts(
                    content["calibration_counts"], "calibration_counts", shape
                )
            job_id = None if content["job_id"] is None else text(content["job_id"], "job_id")
        except DAMAGE as damage:
            raise ValueError(
                f"{path} is damaged: {explain(damage)}. Restore it, or analyse the job again."
            ) from None
        return cls._of(design, counts, calibration, job_id)

    @property
    def _frequencies(self) -> Array:
        frequencies: Array = self.counts / self.counts.sum(axis=2, keepdims=True)
        return frequencies

    def _tally(self, table: Array) -> Tally:
        return Tally(
            (self.counts * self._design.counted(table)).sum(axis=2), self.counts.sum(axis=2)
        )

    def _estimate(self, table: Array, predicted: float) -> Estimate:
        design, tally = self._design, self._tally(table)
        low, high = np.clip(tally.interval(design.shares), 0, 1).tolist()
        empirical = min(tally.mean(design.shares), 1.0)
        return Estimate(predicted, design.rate(table, design.after_readout), empirical, (low, high))

    @cached_property
    def _rates(self) -> dict[str, Estimate]:
        return {
            name: self._estimate(table, getattr(self.povm, f"{name}_probability"))
            for name, table in self._tables().items()
        }

    @property
    def _success(self) -> Estimate:
        return self._rates["success"]

    @cached_property
    def _worst_deviation(self) -> tuple[float, str]:
        """The rate that lies farthest from its prediction, in σ by the 3σ interval on that side."""
        deviations = []
        for name, table in self._tables().items():
            ideal, noisy, empirical, _ = self.rates[name]
            expected = ideal if noisy is None else noisy
            bounds = self._tally(table).interval(self._design.shares, AGREEMENT_SIGMAS)
            reach = max(abs(bounds[expected > empirical] - empirical), 1e-9)
            deviations.append((AGREEMENT_SIGMAS * abs(expected - empirical) / reach, name))
        return max(deviations) if self.povm._has_inconclusive else deviations[0]

    def _tables(self) -> dict[str, Array]:
        """For each rate, the pairs of state and answer that count towards it."""
        truth = self.povm._truth()
        conclusive = np.broadcast_to(np.arange(len(self.povm)) < len(self.ensemble), truth.shape)
        tables = {"success": truth, "error": conclusive & ~truth}
        return {**tables, "inconclusive": ~conclusive} if self.povm._has_inconclusive else tables

    def _confidence(self, truth: Array, k: int) -> Estimate:
        design, predicted = self._design, float(self.povm.confidences[k])
        if k not in design.outcomes:
            return Estimate(predicted, None, np.nan, (0.0, 1.0))
        given = np.broadcast_to(np.arange(len(self.povm)) == k, truth.shape)
        noisy = design.rate(given, design.after_readout)
        if noisy is not None:
            noisy = (design.rate(given & truth, design.after_readout) or 0) / (noisy or np.nan)
        tally, true = self._tally(given), truth[design.states, k]
        if not (seen := tally.mean(design.shares)):
            return Estimate(predicted, noisy, np.nan, (0.0, 1.0))
        empirical = tally.mean(design.shares * true) / seen
        return Estimate(predicted, noisy, empirical, tally.ratio_interval(design.shares, true))

    @cached_property
    def _mitigation(self) -> tuple[float, float] | None:
        if self._calibration is None:
            return None
        scores = self._design.shares[:, :, None] * self._design.counted(self.povm._truth())
        return mitigate(self.counts, self._calibration, scores)

    def _report(self) -> Report:
        return summarize(self)


def _read_counts(values: Any, name: str, shape: tuple[int, ...]) -> Array:
    counts = integers(values, name, shape)
    shots = counts.sum(axis=2)
    if not shots.all() or (shots != shots[0, 0]).any():
        raise ValueError(f"the rows of {name} do not all hold the same number of shots")
    return counts
