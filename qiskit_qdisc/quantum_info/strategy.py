"""A measurement together with the states that it was designed for.

Pickles name ``StrategyPOVM`` in this module.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._support import RealArray, Report, Table, counted, read_only, warn
from .ensemble import Ensemble, checked
from .measurement import MAX_CERTIFIED_GAP, Measurement, measurement_from_dict, measurement_to_dict
from .povm import POVM, effect_store, effects_table
from .strategy_base import Strategy

POVMT = TypeVar("POVMT", bound="StrategyPOVM")


class StrategyPOVM(POVM):
    """A :class:`POVM` whose effects are answers about an ensemble. Every strategy returns one.

    Effect j answers "state j", or "not state j" under exclusion. An inconclusive effect, where
    there is one, comes last. The figures are what these very effects achieve.
    """

    _measurement: Measurement
    _kind = "strategy"

    def __init__(self, measurement: Measurement, /) -> None:
        if type(measurement) is not Measurement:
            raise TypeError(
                f"{type(self).__name__} comes from a solver such as optimal_povm. "
                "For effects of your own use POVM(effects)."
            )
        super().__init__(measurement.effects)
        self._measurement = measurement

    @property
    def ensemble(self) -> Ensemble:
        """The states and priors."""
        return self._measurement.ensemble

    @property
    def strategy(self) -> str:
        """What the measurement aims at, such as ``"minimum error"`` or ``"exclusion"``."""
        return self._measurement.strategy.name

    @property
    def method(self) -> str | None:
        """What found it: ``"pivot"`` or ``"exhaustive"`` (both Γ⁻¹), ``"helstrom"``, ``"sdp"``,
        ``"reweighting"``, ``"gradient"``, ``"threshold"``, ``"formula"``, ``"see-saw"``, or
        ``"search"`` among circuits."""
        return self._measurement.method

    @property
    def gap(self) -> float | None:
        """The most that any measurement could gain on this one, as proved by the solver. None where
        the strategy is no optimisation."""
        return self._measurement.gap

    @property
    def reason(self) -> str | None:
        """An explanation, where the answer needs one: why unambiguous success is zero, say."""
        return self._measurement.reason

    @cached_property
    def identified(self) -> tuple[int, ...]:
        """The indices of the states whose effect is not zero."""
        count = len(self.ensemble)
        return tuple(k for k in self._measurement.effects.indices if k < count)

    @property
    def success_probability(self) -> float:
        """The probability of a true answer."""
        known = self._measurement.success
        return min(1.0, float(self._per_answer[1].sum()) if known is None else known)

    @property
    def error_probability(self) -> float:
        """The probability of a false answer."""
        given, true = self._per_answer
        return min(1.0, float((given - true)[: len(self.ensemble)].sum()))

    @property
    def inconclusive_probability(self) -> float:
        """The probability of no answer; zero for a strategy that always gives one."""
        return min(1.0, float(self._per_answer[0][len(self.ensemble) :].sum()))

    @cached_property
    def confidences(self) -> RealArray:
        """For each state, the probability that its answer is true when it is given, shape (N,).

        NaN for an answer that is never given. :func:`max_confidence_povm` reports there the
        confidence that the answer would have.
        """
        if self._measurement.confidences is not None:
            return read_only(self._measurement.confidences)
        given, true = self._per_answer
        ratios = np.divide(true, given, out=np.full(len(self), np.nan), where=given > 0)
        return read_only(np.asarray(ratios[: len(self.ensemble)]))

    @cached_property
    def confusion(self) -> RealArray:
        """Shape (N, K): row j is the distribution of answers given state j."""
        return read_only(self.probabilities(self.ensemble))

    @cached_property
    def outcome_labels(self) -> tuple[str, ...]:
        """The name of each effect: a label, ``"not"`` and a label, or ``"inconclusive"``."""
        return tuple(map(self._measurement.outcome_label, range(len(self))))

    @cached_property
    def _per_answer(self) -> tuple[RealArray, RealArray]:
        return self._measurement.answer_probabilities()

    def _check_states_(self, ensemble: Ensemble) -> None:
        # Overlaps within two ensembles say nothing of those between them.
        basis = checked(self.ensemble).basis
        if basis and checked(ensemble).basis not in (None, basis):
            raise ValueError(
                "These states and the POVM's own come from different calls of library.coherent or "
                "from_gram, so each set is written in a basis of its own. Give both calls of "
                "coherent the same dim=."
            )
        super()._check_states_(ensemble)

    def _to_dict_(self) -> dict[str, Any]:
        # The success is always written, so that reading can tell if the effects were changed.
        measurement = self._measurement._replace(success=self.success_probability)
        return {"kind": self._kind, **measurement_to_dict(measurement)}

    def _restore_(self, data: dict[str, Any]) -> None:
        StrategyPOVM.__init__(self, measurement_from_dict(data))

    def _report_(self) -> Report:
        measurement = self._measurement
        rows = [("success probability", f"{self.success_probability:.12g}")]
        if measurement.abstains:
            rows.append(("error probability", f"{round(self.error_probability, 12):.12g}"))
            rows.append(("inconclusive", f"{round(self.inconclusive_probability, 12):.12g}"))
        if self.gap is not None and self.gap > MAX_CERTIFIED_GAP:
            rows.append(("below the optimum by", f"{self.gap:.6g}"))
        elif self.gap is not None:
            rows.append(("certified optimal", f"gap {self.gap:.1g} (method: {self.method})"))
        table = effects_table(measurement.effects, measurement.outcome_label)
        if measurement.strategy.aims_at_confidence:
            # The last row, of the inconclusive answer, has no confidence.
            shown = [f"{self.confidences[k]:.6f}" for k in self.identified] + [""]
            cells = [(*row, cell) for row, cell in zip(table.rows, shown, strict=False)]
            table = Table((*table.header, "confidence"), cells, table.total)
        title = (
            f"{measurement.strategy.title} measurement for {counted(len(self.ensemble), 'state')}, "
            f"{counted(len(measurement.effects.indices), 'outcome')}"
        )
        report: Report = [title, Table((), rows), "Effects", table]
        return [*report, self.reason] if self.reason else report


def measurement_of(povm: StrategyPOVM) -> Measurement:
    """What a solver's POVM holds. It is a function, since an attribute would be public for ever."""
    return povm._measurement  # noqa: SLF001


def amended(povm: POVMT, **changes: Any) -> POVMT:
    """A POVM like ``povm``, with other values in some fields of its ``Measurement``."""
    return type(povm)(measurement_of(povm)._replace(**changes))


def as_strategy(povm: POVM, ensemble: Ensemble, strategy: Strategy) -> StrategyPOVM:
    """Read any POVM's effects as answers about ``ensemble``, with the meaning ``strategy``.

    What a solver proved about the POVM holds for its own states only, so none of it is kept. That
    goes for the strategy's options too, such as a bound on the error.
    """
    povm._check_states_(ensemble)
    if isinstance(povm, StrategyPOVM):
        if len(povm.ensemble) != len(ensemble):
            raise ValueError(
                f"The POVM was made for {len(povm.ensemble)} states, but got {len(ensemble)}. "
                "Pass one state for each of its answers, in the same order."
            )
        if is_reordered(povm.ensemble, ensemble):
            warn(
                "These states have the labels of the POVM's own, in another order. Effect j is "
                "read as the j-th state given here, so reorder them unless that is meant."
            )
    measurement = Measurement(effect_store(povm), ensemble, type(strategy)())
    measurement.check_shape()
    return StrategyPOVM(measurement)


def is_reordered(designed: Ensemble, given: Ensemble) -> bool:
    """Whether two ensembles have the same labels of the user's, in different orders."""
    first, second = checked(designed).labels, checked(given).labels
    return bool(first and second and first != second and set(first) == set(second))
