"""Counts, turned into the comparison of prediction and experiment."""

from __future__ import annotations

from functools import cached_property

from numpy.typing import ArrayLike

from .._support import PathLike, RealArray, Report, read_only
from ..quantum_info import Ensemble, POVMLike, StatesLike, StrategyPOVM
from .counts_data import AGREEMENT_SIGMAS, CountsData, Estimate
from .formats import EXPERIMENT
from .intake import read_measurement
from .outside_counts import outside_counts
from .provenance import Provenance, counts_data_of
from .statistics import Z95
from .storage import JobData, read_saved, write_result
from .summary import summarize

_COLUMNS = (
    *("backend", "job_id", "created", "shots", "predicted", "predicted_noisy"),
    *("predicted_recalibrated", "empirical", "stderr", "agrees", "gate_loss", "readout_loss"),
    *("loss_ratio", "table_p_value", "drift_p_value", "projective_bound", "mitigated"),
)


class ExperimentResult(Provenance):
    """What an experiment measured, against what was predicted.

    The plain figures are of the success probability, pooled over parallel copies. It comes from
    :meth:`Experiment.run`, :func:`analyze`, :meth:`from_counts` or :meth:`load`.
    """

    @property
    def _evidence(self) -> CountsData:
        return counts_data_of(self)

    @classmethod
    def from_counts(
        cls, povm: POVMLike, counts: ArrayLike, ensemble: StatesLike | None = None
    ) -> ExperimentResult:
        """Analyse counts that were taken elsewhere, as in an optics laboratory.

        Args:
            povm: The measurement that was meant.
            counts: How often each answer (columns) came for each state (rows). The rows' totals
                may differ, and need not follow the priors. A labelled table is read by its labels.
            ensemble: The states that were sent. By default those that ``povm`` was made for.

        Example:
            >>> povm = optimal_povm(["0", "+"])
            >>> result = ExperimentResult.from_counts(povm, [[86, 14], [30, 170]])
            >>> round(result.empirical, 3), result.agrees
            (0.855, True)
        """
        scored = read_measurement(povm, ensemble, None)
        return cls(outside_counts(scored, None, counts))

    @property
    def povm(self) -> StrategyPOVM:
        """The measurement."""
        return self._evidence.design.strategy_povm

    @property
    def ensemble(self) -> Ensemble:
        """The states that were sent."""
        return self.povm.ensemble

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
    def predicted_recalibrated(self) -> float | None:
        """``predicted_noisy`` with the readout errors that the job itself measured."""
        found = self._evidence.recalibration
        return None if found is None else min(max(found[0], 0.0), 1.0)

    @property
    def loss_ratio(self) -> float | None:
        """The measured loss of success over the predicted one; None if none is predicted."""
        loss = 0.0 if self.predicted_noisy is None else self.predicted - self.predicted_noisy
        return (self.predicted - self.empirical) / loss if loss > 1e-9 else None

    @property
    def projective_bound(self) -> float | None:
        """The success of :func:`projective_povm`, for a qubit whose state is always named."""
        bound = self._evidence.bound if self.povm.dim == 2 else None
        return None if bound is None else bound.value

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
        return read_only(self._evidence.design.by_state(self._evidence.frequencies))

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

    def to_dict(self) -> dict[str, str | float | bool | None]:
        """The figures as plain values: one row of a table."""
        low, high = self.interval
        mitigated_low, mitigated_high = self.mitigated_interval or (None, None)
        others = {
            f"{name}_rate": rate.empirical for name, rate in self.rates.items() if name != "success"
        }
        return {
            "strategy": self.povm.strategy,
            "qubits": "; ".join(" ".join(map(str, group)) for group in self.qubits),
            **{name: getattr(self, name) for name in _COLUMNS},
            "interval_low": low,
            "interval_high": high,
            "mitigated_low": mitigated_low,
            "mitigated_high": mitigated_high,
            **others,
        }

    def save(self, path: PathLike) -> None:
        """Write the raw counts and the whole description as versioned JSON, atomically.

        Args:
            path: The file to write.
        """
        write_result(path, JobData(EXPERIMENT, [self._evidence]))

    @classmethod
    def load(cls, path: PathLike) -> ExperimentResult:
        """Read a file that :meth:`save` wrote, in this release or an earlier one.

        Args:
            path: The file to read.

        Raises:
            ValueError: If the file is truncated, damaged, foreign or from a newer format.
        """
        return cls(read_saved(path, EXPERIMENT).points[0])

    def _report_(self) -> Report:
        return summarize(self, self._evidence)
