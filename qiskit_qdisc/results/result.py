"""Counts, turned into the comparison of prediction and experiment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._support import Progress, Report, whole_number
from ..quantum_info import POVMLike, StatesLike
from .counts_data import Estimate
from .figures import ExperimentFigures
from .formats import EXPERIMENT
from .intake import read_measurement
from .outside_counts import CountsLike, outside_counts
from .repeated import repeated_success
from .summary import summarize

# The properties that ``to_dict`` lists under their names.
_COLUMNS = (
    *("backend", "job_id", "created", "shots", "predicted", "predicted_noisy"),
    *("predicted_recalibrated", "empirical", "stderr", "agrees", "gate_loss", "readout_loss"),
    *("loss_ratio", "table_p_value", "drift_p_value", "projective_bound", "mitigated"),
)


class ExperimentResult(ExperimentFigures):
    """What an experiment measured, against what was predicted.

    Unless they say otherwise, the figures are of the success probability, pooled over parallel
    copies. It comes from :meth:`Experiment.run`, :func:`analyze`, :meth:`from_counts` or
    :meth:`load`.
    """

    _kind_ = EXPERIMENT

    @classmethod
    def from_counts(
        cls,
        povm: POVMLike,
        counts: CountsLike,
        ensemble: StatesLike | None = None,
        *,
        lost: ArrayLike | Mapping[Any, int] | None = None,
        strategy: str | None = None,
    ) -> ExperimentResult:
        """Analyse counts that were taken elsewhere, as in an optics laboratory.

        Args:
            povm: The measurement that was meant.
            counts: How often each answer (columns) came for each state (rows). The rows' totals
                may differ, and need not follow the priors. It is an array, a labelled table, or a
                list or dict with a dict of counts for each state. The key of an answer is its
                label, its index, or a bit string of ``naimark_circuit(povm)``.
            ensemble: The states that were sent. By default those that ``povm`` was made for.
            lost: For each state, the number of trials in which no detector clicked. Without it,
                every trial is assumed to be in ``counts``.
            strategy: What the effects mean, as in :class:`Experiment`.

        Returns:
            The result. It has no noisy prediction and no mitigation.

        Raises:
            ValueError: If ``counts`` has the wrong shape or labels, holds anything but whole
                numbers, or has no shots for a state whose prior is not zero.

        Example:
            >>> povm = optimal_povm(["0", "+"])
            >>> result = ExperimentResult.from_counts(povm, [[86, 14], [30, 170]])
            >>> round(result.empirical, 3), result.agrees
            (0.855, True)
        """
        return cls(outside_counts(read_measurement(povm, ensemble, strategy), None, counts, lost))

    def repeated(self, n: int) -> Estimate:
        """The success if ``n`` copies are each measured in this way, and decided together.

        The decision names the state that makes the ``n`` answers likeliest, also if all of them are
        inconclusive. Under exclusion it rules out the least likely state. That rule is fixed by the
        predicted table of answers, the noisy one if there is any, and never fitted to the counts.
        Its success is computed from the measured frequencies, so no further job is needed. This
        takes the shots to be independent, which they are not if the device drifts.

        Args:
            n: The number of shots that are decided together.

        Returns:
            The success as predicted and as measured, with its 95 % interval. The error probability
            is 1 minus these.

        Raises:
            ValueError: If ``n`` is below 1, or too large for an exact sum over all answers.

        Example:
            >>> result = Experiment(optimal_povm(["0", "+"]), seed=1).run()
            >>> round(result.repeated(9).predicted, 4)
            0.9949
        """
        with Progress("repeated"):
            return repeated_success(self._data_, whole_number(n, "n", least=1))

    def to_dict(self) -> dict[str, str | float | bool | None]:
        """The figures as one row of a table.

        Returns:
            A number, text, Boolean or None for each figure. An interval takes two entries. The
            error has ``error_rate``, ``error_predicted``, ``error_predicted_noisy``, ``error_low``
            and ``error_high``, and an inconclusive answer has five such entries too.

        Example:
            >>> result = ExperimentResult.from_counts(optimal_povm(["0", "1"]), [[9, 1], [1, 9]])
            >>> round(result.to_dict()["error_rate"], 3)
            0.1
        """
        low, high = self.interval
        mitigated_low, mitigated_high = self.mitigated_interval or (None, None)
        groups = self.qubits if self._data_.design.placed else ()
        row = {
            "strategy": self.povm.strategy,
            "qubits": "; ".join(" ".join(map(str, group)) for group in groups),
            **{name: getattr(self, name) for name in _COLUMNS},
            "interval_low": low,
            "interval_high": high,
            "mitigated_low": mitigated_low,
            "mitigated_high": mitigated_high,
            **{
                f"{name}_rate": rate.empirical
                for name, rate in self.rates.items()
                if name != "success"
            },
        }
        for name, rate in self.rates.items():
            if name != "success":
                row[f"{name}_predicted"] = rate.predicted
                row[f"{name}_predicted_noisy"] = rate.predicted_noisy
                row[f"{name}_low"], row[f"{name}_high"] = rate.interval
        row["efficiency"] = self.efficiency
        if not self._data_.design.fixed_measurement:  # a table must not suggest that it was beaten
            row["projective_bound"] = None
        return row

    def _report_(self) -> Report:
        return summarize(self)
