"""A measurement together with the states that it was designed for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support import BoolArray, RealArray, Report, Table, counted, read_only, warn
from .aliases import StateLike
from .bloch import from_pauli
from .copies_effects import certificate_from_plain, effects_from_plain, plain_certificate
from .effect_stores import Certificate, EffectStore
from .ensemble import Ensemble, checked
from .goals import CUSTOM, MINIMUM_ERROR, STRATEGIES, Strategy
from .povm import POVM, effect_store, effects_table
from .stored_circuit import StoredCircuit

MAX_CERTIFIED_GAP = 1e-9
_FINDINGS = ("method", "gap", "reason")


class Measurement(NamedTuple):
    """The whole state of a ``StrategyPOVM``: effects, their meaning, and what the solver knew."""

    effects: EffectStore
    ensemble: Ensemble
    strategy: Strategy
    method: str | None = None
    gap: float | None = None
    success: float | None = None
    """Where the solver has already worked it out from the effects."""
    certificate: Certificate | None = None
    confidences: RealArray | None = None
    reason: str | None = None
    options: Mapping[str, Any] | None = None
    """Plain values that, with the strategy and the ensemble, state the problem that was solved."""
    circuit: StoredCircuit | None = None

    @property
    def abstains(self) -> bool:
        """Whether the last effect is inconclusive."""
        return self.effects.count > len(self.ensemble)

    def truth(self) -> BoolArray:
        """Whether each answer (columns) is true of each state (rows)."""
        return self.strategy.truth(len(self.ensemble), self.effects.count)

    def outcome_label(self, k: int) -> str:
        if k == len(self.ensemble):
            return "inconclusive"
        return ("not " if self.strategy.excludes else "") + checked(self.ensemble).label(k)


class StrategyPOVM(POVM):
    """A :class:`POVM` whose effects are answers about an ensemble. Every strategy returns one.

    Effect j answers "state j", or "not state j" under exclusion. An inconclusive effect, where
    there is one, comes last. The figures are what these very effects achieve.
    """

    _measurement: Measurement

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
        ``"reweighting"``, ``"gradient"``, ``"formula"``, or ``"search"`` among circuits."""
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
        """The probability of a false answer. For two pure states it keeps its digits near 0."""
        if (exact := self._helstrom_error()) is not None:
            return exact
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
        ratio = np.divide(true, given, out=np.full(len(self), np.nan), where=given > 0)
        confidences: RealArray = ratio[: len(self.ensemble)]
        return read_only(confidences)

    @cached_property
    def confusion(self) -> RealArray:
        """Shape (N, K): row j is the distribution of answers given state j."""
        return read_only(self.probabilities(self.ensemble))

    @cached_property
    def outcome_labels(self) -> tuple[str, ...]:
        """The name of each effect: a label, ``"not"`` and a label, or ``"inconclusive"``."""
        return tuple(map(self._measurement.outcome_label, range(len(self))))

    def probabilities(self, state: StateLike | Ensemble) -> RealArray:
        """Born's rule: Tr(ρ·πₖ), shape (K,) for one state and (N, K) for an ensemble.

        Args:
            state: One state, in any accepted form, or an :class:`Ensemble`.
        """
        if isinstance(state, Ensemble):
            require_same_basis(self, state)
        return super().probabilities(state)

    def _helstrom_error(self) -> float | None:
        """Helstrom's formula, in the form that has no cancellation."""
        solved = self._measurement.strategy is MINIMUM_ERROR and self.method not in (None, "search")
        states = checked(self.ensemble).states
        if not (solved and states.count == len(self.identified) == 2 and states.is_pure):
            return None
        product = 4 * self.ensemble.priors.prod() * states.squared_overlap()
        return float(product / (2 + 2 * np.sqrt(max(1 - product, 0)))) if product < 0.1 else None

    @cached_property
    def _per_answer(self) -> tuple[RealArray, RealArray]:
        """The probability that each answer is given, and that it is given and true."""
        effects, ensemble, strategy = self._measurement[:3]
        given, own = effects.given_and_own(checked(ensemble).states, ensemble.priors)
        true = (given - own) * (np.arange(len(self)) < len(ensemble)) if strategy.excludes else own
        return given, np.clip(true, 0, given)

    def __getstate__(self) -> dict[str, Any]:
        held = self._measurement
        return {
            **super().__getstate__(),
            **{name: getattr(self, name) for name in ("ensemble", "strategy", *_FINDINGS)},
            "success_probability": held.success,
            "confidences": held.confidences,
            "options": held.options,
            "circuit": held.circuit and tuple(held.circuit),
            **plain_certificate(held.certificate),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_found" in state:  # release 0.1 kept the kernel's own answer
            found = state["_found"]
            blocks = found.indices, from_pauli(found.effects)
            state = {**state, "_blocks": blocks, "_gamma_on_span": found.gamma()}
        effects = effects_from_plain(state)
        measurement = Measurement(
            effects,
            state["ensemble"],
            STRATEGIES[state["strategy"]],
            success=state.get("success_probability"),
            certificate=certificate_from_plain(state, effects),
            confidences=state.get("confidences"),
            options=state.get("options"),
            circuit=state.get("circuit") and StoredCircuit(*state["circuit"]),
            **{name: state.get(name) for name in _FINDINGS},
        )
        StrategyPOVM.__init__(self, measurement)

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
            shown = [f"{self.confidences[k]:.6f}" for k in self.identified] + [""]
            cells = [(*row, cell) for row, cell in zip(table.rows, shown, strict=False)]
            table = Table((*table.header, "confidence"), cells, table.total)
        title = (
            f"{measurement.strategy.title} measurement for {counted(len(self.ensemble), 'state')}, "
            f"{counted(len(measurement.effects.indices), 'outcome')}"
        )
        return [title, Table((), rows), "Effects", table, *([self.reason] if self.reason else [])]


def measurement_of(povm: StrategyPOVM) -> Measurement:
    """What a solver's POVM holds. A function, since every plain attribute is public for ever."""
    return povm._measurement  # noqa: SLF001


def require_same_basis(povm: POVM, ensemble: Ensemble) -> None:
    """Overlaps within two ensembles say nothing of those between them."""
    own = checked(povm.ensemble).basis if isinstance(povm, StrategyPOVM) else None
    if own and checked(ensemble).basis not in (None, own):
        raise ValueError(
            "These states and the POVM's own come from different calls of library.coherent or "
            "from_gram, so each set is written in a basis of its own. Give both calls of coherent "
            "the same dim=."
        )


def as_strategy(povm: POVM, ensemble: Ensemble, strategy: Strategy | None = None) -> StrategyPOVM:
    """Read any POVM's effects as answers about ``ensemble``."""
    require_same_basis(povm, ensemble)
    effect_store(povm).require_dim(ensemble.dim)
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
    if designed is not None:
        _warn_of_another_order(checked(designed.ensemble).labels, checked(ensemble).labels)
    strategy = strategy or (measurement_of(designed).strategy if designed is not None else CUSTOM)
    if len(povm) > len(ensemble) and not strategy.may_abstain:
        raise ValueError(
            f"The POVM has {len(povm)} effects for {len(ensemble)} states, but {strategy.name} has "
            "no inconclusive answer. Name a strategy that has one, or leave strategy out."
        )
    return StrategyPOVM(Measurement(effect_store(povm), ensemble, strategy))


def _warn_of_another_order(designed: tuple[str, ...] | None, given: tuple[str, ...] | None) -> None:
    if designed and given and designed != given and set(designed) == set(given):
        warn(
            "These states have the labels of the POVM's own, in another order. Effect j is read as "
            "the j-th state given here, so reorder them unless that is meant."
        )
