"""A measurement together with the states that it was designed for."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np

from .._arrays import Array, read_only
from .._display import Report, Table, counted
from .ensemble import Ensemble
from .povm import POVM, Blocks

MINIMUM_ERROR = "minimum error"
PRETTY_GOOD = "pretty good"
UNAMBIGUOUS = "unambiguous"
FIXED_INCONCLUSIVE = "fixed inconclusive rate"
MAX_CONFIDENCE = "maximum confidence"
EXCLUSION = "exclusion"
NOISE_AWARE = "noise-aware"
CUSTOM = "custom"
STRATEGIES = (
    MINIMUM_ERROR,
    PRETTY_GOOD,
    UNAMBIGUOUS,
    FIXED_INCONCLUSIVE,
    MAX_CONFIDENCE,
    EXCLUSION,
    NOISE_AWARE,
    CUSTOM,
)


class StrategyPOVM(POVM):
    """A :class:`POVM` whose effects are answers about an ensemble. Every strategy returns one.

    Effect j answers "state j", or "not state j" under exclusion. An inconclusive effect, where
    there is one, comes last. The figures are what these very effects achieve.
    """

    ensemble: Ensemble
    """The states and priors."""
    strategy: str
    """What the measurement aims at, such as ``"minimum error"`` or ``"exclusion"``."""
    method: str | None = None
    """What found it: ``"pivot"`` or ``"exhaustive"`` (both Γ⁻¹), ``"helstrom"``, ``"sdp"`` or
    ``"formula"``."""
    gap: float | None = None
    """The most that any measurement could gain on this one, as proved by the solver. None where
    the strategy is no optimisation."""
    reason: str | None = None
    """An explanation, where the answer needs one: why unambiguous success is zero, for example."""

    def __init__(self) -> None:
        raise TypeError(
            f"{type(self).__name__} comes from a solver such as optimal_povm. "
            "For effects of your own use POVM(effects)."
        )

    @classmethod
    def _of(
        cls, ensemble: Ensemble, strategy: str, size: int, blocks: Blocks, **fields: Any
    ) -> Self:
        povm = cls.__new__(cls)
        vars(povm).update(
            fields,
            ensemble=ensemble,
            strategy=strategy,
            dim=ensemble.dim,
            _size=size,
            _blocks=blocks,
        )
        return povm

    @cached_property
    def identified(self) -> tuple[int, ...]:
        """The indices of the states whose effect is not zero."""
        return tuple(k for k in self._blocks.indices if k < len(self.ensemble))

    @cached_property
    def success_probability(self) -> float:
        """The probability of a true answer."""
        return min(1.0, float(self._per_answer[1].sum()))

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
    def confidences(self) -> Array:
        """For each state, the probability that its answer is true when it is given, shape (N,).

        NaN for an answer that is never given. :func:`max_confidence_povm` reports there the
        confidence that the answer would have.
        """
        given, true = self._per_answer
        ratio = np.divide(true, given, out=np.full(len(self), np.nan), where=given > 0)
        return read_only(ratio[: len(self.ensemble)])

    @property
    def _has_inconclusive(self) -> bool:
        return len(self) > len(self.ensemble)

    @cached_property
    def _per_answer(self) -> tuple[Array, Array]:
        """The probability that each answer is given, and that it is given and true."""
        states, effects = self._flattened(self.ensemble)
        priors, named = self.ensemble.priors, list(self.identified)
        given, true = np.zeros((2, len(self)))
        given[list(self._blocks.indices)] = np.maximum(effects @ (priors @ states), 0)
        own = priors[named] * np.einsum("ja,ja->j", states[named], effects[: len(named)])
        true[named] = given[named] - own if self.strategy == EXCLUSION else own
        return given, np.clip(true, 0, given)

    def _truth(self) -> Array:
        """Whether each answer (columns) is true of each state (rows)."""
        names_it = np.eye(len(self.ensemble), len(self), dtype=bool)
        return ~names_it if self.strategy == EXCLUSION else names_it

    def _outcome_label(self, k: int) -> str:
        if k == len(self.ensemble):
            return "inconclusive"
        return ("not " if self.strategy == EXCLUSION else "") + self.ensemble._label(k)

    def _report(self) -> Report:
        rows = [("success probability", f"{self.success_probability:.12g}")]
        if self._has_inconclusive:
            rows.append(("error probability", f"{round(self.error_probability, 12):.12g}"))
            rows.append(("inconclusive", f"{round(self.inconclusive_probability, 12):.12g}"))
        if self.gap is not None:
            rows.append(("certified optimal", f"gap {self.gap:.1g} (method: {self.method})"))
        table = self._effects_table()
        if self.strategy == MAX_CONFIDENCE:
            shown = [f"{self.confidences[k]:.6f}" for k in self.identified] + [""]
            cells = [(*row, cell) for row, cell in zip(table.rows, shown, strict=False)]
            table = Table((*table.header, "confidence"), cells, table.total)
        title = (
            f"{self.strategy.capitalize()} measurement for {counted(len(self.ensemble), 'state')}, "
            f"{counted(len(self._blocks.indices), 'outcome')}"
        )
        return [title, Table((), rows), "Effects", table, *([self.reason] if self.reason else [])]


def as_strategy(povm: POVM, ensemble: Ensemble, strategy: str | None = None) -> StrategyPOVM:
    """Read any POVM's effects as answers about ``ensemble``."""
    povm._require_dim(ensemble)
    designed = povm if isinstance(povm, StrategyPOVM) else None
    if designed is not None and len(designed.ensemble) != len(ensemble):
        raise ValueError(
            f"The POVM was made for {len(designed.ensemble)} states, but got {len(ensemble)}. "
            "Pass one state for each of its answers, in the same order."
        )
    if len(povm) not in (len(ensemble), len(ensemble) + 1):
        raise ValueError(
            f"The POVM has {len(povm)} effects for {len(ensemble)} states. It needs one per state "
            "(zero for a state that is never the answer), and may end with an inconclusive one."
        )
    strategy = strategy or (designed.strategy if designed is not None else CUSTOM)
    return StrategyPOVM._of(ensemble, strategy, len(povm), povm._blocks)
