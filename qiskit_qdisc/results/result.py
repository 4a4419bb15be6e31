"""Counts, turned into the comparison of prediction and experiment."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._support import Displayed, IntArray, PathLike, RealArray, Report, read_only
from ..quantum_info import Ensemble, StrategyPOVM
from .design import DAMAGE, Design, explain, integers, text
from .evidence import AGREEMENT_SIGMAS, Estimate, Evidence
from .statistics import Z95
from .storage import read_file, write_file
from .summary import summarize


class ExperimentResult(Displayed):
    """What an experiment measured, against what was predicted.

    The plain figures are of the success probability, pooled over parallel copies. It comes from
    :meth:`Experiment.run`, :func:`analyze` or :meth:`load`.
    """

    _evidence: Evidence

    def __init__(self, evidence: Evidence, /) -> None:
        if not isinstance(evidence, Evidence):
            raise TypeError("An ExperimentResult comes from Experiment.run, analyze or load.")
        self._evidence = evidence

    @property
    def counts(self) -> IntArray:
        """Raw counts by copy, prepared pure state and bit string (read as an integer).

        What a bit string means depends on the circuit that was chosen: see :attr:`answer_counts`.
        """
        return read_only(self._evidence.counts)

    @cached_property
    def answer_counts(self) -> IntArray:
        """Counts by copy, prepared pure state and answer."""
        return read_only(self._evidence.by_answer(self._evidence.counts))

    @property
    def job_id(self) -> str | None:
        """The job's id, if known."""
        return self._evidence.job_id

    @property
    def povm(self) -> StrategyPOVM:
        """The measurement."""
        return self._evidence.design.povm

    @property
    def ensemble(self) -> Ensemble:
        """The states that were sent."""
        return self.povm.ensemble

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self._evidence.design.backend

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, one tuple per parallel copy."""
        return self._evidence.design.qubits

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the libraries that built the experiment."""
        return dict(self._evidence.design.versions)

    @property
    def predicted(self) -> float:
        """The success probability on an ideal device."""
        return self.povm.success_probability

    @property
    def predicted_noisy(self) -> float | None:
        """The success probability under the backend's noise; None for an ideal backend."""
        return self._evidence.rates["success"].predicted_noisy

    @property
    def empirical(self) -> float:
        """The measured success rate, with the states weighted by their priors."""
        return self._evidence.rates["success"].empirical

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % score interval of ``empirical``."""
        return self._evidence.rates["success"].interval

    @property
    def stderr(self) -> float:
        """The standard error of ``empirical``, taken from the width of ``interval``."""
        return (self.interval[1] - self.interval[0]) / (2 * Z95)

    @property
    def agrees(self) -> bool:
        """Whether all ``rates`` are within 3σ of their predictions, the noisy ones if any."""
        return self._evidence.worst_deviation[0] <= AGREEMENT_SIGMAS

    @property
    def gate_loss(self) -> float | None:
        """The success that preparation and gates are predicted to cost."""
        before = self._evidence.design.success(self._evidence.design.before_readout)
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
        return self._evidence.mitigation[0] if self._evidence.mitigation else None

    @property
    def mitigated_interval(self) -> tuple[float, float] | None:
        """The 95 % interval of ``mitigated``, with the calibration's own shot noise."""
        if self._evidence.mitigation is None:
            return None
        estimate, error = self._evidence.mitigation
        return estimate - Z95 * error, estimate + Z95 * error

    @cached_property
    def confusion(self) -> RealArray:
        """Shape (N, K): row j is the measured distribution of answers given state j."""
        design = self._evidence.design
        confusion = np.zeros((len(self.ensemble), len(self.povm)))
        for answers in self._evidence.by_answer(self._evidence.frequencies):
            np.add.at(confusion, design.states, design.weights[:, None] * answers)
        return read_only(confusion / len(self.qubits))

    @property
    def rates(self) -> dict[str, Estimate]:
        """``"success"`` and ``"error"``, and ``"inconclusive"`` if there is such an answer."""
        return dict(self._evidence.rates)

    @cached_property
    def confidences(self) -> tuple[Estimate, ...]:
        """For each state, how often its answer was true when given; NaN if it never was given."""
        truth = self._evidence.measurement.truth()
        return tuple(self._evidence.confidence(truth, k) for k in range(len(self.ensemble)))

    @cached_property
    def per_copy(self) -> tuple[ExperimentResult, ...]:
        """Each parallel copy as a result of its own, in the order of ``qubits``."""
        copies = range(len(self.qubits))
        return tuple(ExperimentResult(self._evidence.only(copy)) for copy in copies)

    def save(self, path: PathLike) -> None:
        """Write the raw counts and the whole description as versioned JSON, atomically.

        Args:
            path: The file to write.
        """
        calibration = (
            None if self._evidence.calibration is None else self._evidence.calibration.tolist()
        )
        write_file(
            path,
            {
                "job_id": self.job_id,
                "design": self._evidence.design.data,
                "counts": self.counts.tolist(),
                "calibration_counts": calibration,
            },
        )

    @classmethod
    def load(cls, path: PathLike) -> ExperimentResult:
        """Read a file that :meth:`save` wrote, in this release or an earlier one.

        Args:
            path: The file to read.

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
        return cls(Evidence(design, counts, calibration, job_id))

    def _report_(self) -> Report:
        return summarize(self, self._evidence)


def _read_counts(values: Any, name: str, shape: tuple[int, ...]) -> IntArray:
    counts = integers(values, name, shape)
    shots = counts.sum(axis=2)
    if not shots.all() or (shots != shots[0, 0]).any():
        raise ValueError(f"the rows of {name} do not all hold the same number of shots")
    return counts
