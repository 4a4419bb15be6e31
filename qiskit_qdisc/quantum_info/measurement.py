"""Effects together with their states, their strategy and all that their solver knew."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support import (
    ACCURACY,
    SAVED_TOLERANCE,
    BoolArray,
    ComplexArray,
    RealArray,
    from_plain,
    probabilities_in,
    require,
    to_plain,
)
from .copies_effects import CopiesEffects
from .effect_stores import EffectStore, effects_from_dict
from .ensemble import Ensemble, checked
from .one_way_effects import OneWayEffects
from .stored_circuit import StoredCircuit
from .strategy_base import STRATEGIES, Strategy

# A solver returns no answer whose success is further than this from its proven bound.
MAX_CERTIFIED_GAP = ACCURACY

# The fields that are plain data as they stand.
_SIMPLE_FIELDS = {
    "method": str | None,
    "gap": float | None,
    "reason": str | None,
    "chosen_for": str | None,
}


class Certificate(Protocol):
    """Anything that builds the dense Γ on demand."""

    def gamma(self) -> ComplexArray: ...


class Measurement(NamedTuple):
    """The whole state of a ``StrategyPOVM``.

    Attributes:
        effects: One for each state, and perhaps a last, inconclusive one.
        ensemble: The states that the answers are about.
        strategy: What the answers mean, with the options of the problem that was solved.
        method: The name of the solver.
        gap: The most that any measurement could gain on this one, if that was proved.
        success: The success probability, where the solver has already worked it out.
        certificate: Γ, for an ``OptimalPOVM``.
        confidences: Those that the solver knows, also of answers that are never given.
        reason: An explanation for the user.
        circuit: The circuit that the effects were found as, if they were.
        chosen_for: The name of the backend under whose noise this measurement was the best.
    """

    effects: EffectStore
    ensemble: Ensemble
    strategy: Strategy
    method: str | None = None
    gap: float | None = None
    success: float | None = None
    certificate: Certificate | None = None
    confidences: RealArray | None = None
    reason: str | None = None
    circuit: StoredCircuit | None = None
    chosen_for: str | None = None

    @property
    def abstains(self) -> bool:
        """Whether the last effect is inconclusive."""
        return self.effects.count > len(self.ensemble)

    def truth(self) -> BoolArray:
        """Whether each answer (columns) is true of each state (rows)."""
        is_about_it = np.eye(len(self.ensemble), self.effects.count, dtype=bool)
        is_conclusive = np.arange(self.effects.count) < len(self.ensemble)
        return ~is_about_it & is_conclusive if self.strategy.excludes else is_about_it

    def outcome_label(self, k: int) -> str:
        if k == len(self.ensemble):
            return "inconclusive"
        label = checked(self.ensemble).label(k)
        return f"not {label}" if self.strategy.excludes else label

    def answer_probabilities(self) -> tuple[RealArray, RealArray]:
        """The probability that each answer is given, and that it is given and true."""
        states = checked(self.ensemble).states
        given, true = self.effects.answer_probabilities(states, self.ensemble.priors)
        if self.strategy.excludes:
            true = given - true
            true[states.count :] = 0
        return given, np.clip(true, 0, given)

    def check_shape(self) -> None:
        """Raise a ``ValueError`` unless the effects can be answers about the ensemble."""
        self.effects.require_dim(self.ensemble.dim)
        counts = f"The POVM has {self.effects.count} effects for {len(self.ensemble)} states"
        if self.effects.count - len(self.ensemble) not in (0, 1):
            raise ValueError(
                f"{counts}. It needs one per state (zero for a state that is never the answer), "
                "and may end with an inconclusive one."
            )
        if self.abstains and not self.strategy.may_abstain:
            raise ValueError(
                f"{counts}, but {self.strategy.name} has no inconclusive answer. Name a strategy "
                "that has one, or leave strategy out."
            )


def measurement_to_dict(measurement: Measurement) -> dict[str, Any]:
    """A measurement as plain data, except for Γ, which ``OptimalPOVM`` adds."""
    return {
        "strategy": measurement.strategy.name,
        "options": to_plain(measurement.strategy),
        "success": measurement.success,
        **{name: getattr(measurement, name) for name in _SIMPLE_FIELDS},
        "confidences": measurement.confidences,
        "circuit": to_plain(measurement.circuit),
        "ensemble": to_plain(measurement.ensemble),
        "effects": measurement.effects.to_dict(),
    }


def measurement_from_dict(data: Mapping[str, Any]) -> Measurement:
    """The inverse of ``measurement_to_dict``. It checks that the parts agree with each other."""
    require(data["strategy"] in STRATEGIES, f"the strategy {data['strategy']!r} is unknown")
    kind = STRATEGIES[data["strategy"]]
    measurement = Measurement(
        any_effects_from_dict(data["effects"]),
        from_plain(Ensemble, data["ensemble"], "ensemble"),
        from_plain(kind | None, data["options"], "options") or kind(),
        success=from_plain(float | None, data["success"], "success"),
        confidences=from_plain(RealArray | None, data["confidences"], "confidences"),
        circuit=from_plain(StoredCircuit | None, data["circuit"], "circuit"),
        **{name: from_plain(part, data[name], name) for name, part in _SIMPLE_FIELDS.items()},
    )
    measurement.check_shape()
    _check_claims(measurement)
    return measurement


def any_effects_from_dict(data: Mapping[str, Any]) -> EffectStore:
    """The inverse of ``EffectStore.to_dict``, for every kind of store."""
    if "first" in data:
        return OneWayEffects.from_protocol_dict(data)
    return CopiesEffects.from_dict(data) if "sectors" in data else effects_from_dict(data)


def _check_claims(measurement: Measurement) -> None:
    """Require that the effects have the options, the success and the circuit that are noted."""
    effects, count = measurement.effects, len(measurement.ensemble)
    given, true = measurement.answer_probabilities()
    measurement.strategy.check_saved(measurement.ensemble, given, true)
    require(-SAVED_TOLERANCE < (measurement.gap or 0) <= 1, "its gap is no probability")
    if measurement.success is not None:
        require(
            abs(measurement.success - true.sum()) < SAVED_TOLERANCE,
            "its effects do not achieve its success",
        )
    if measurement.confidences is not None:
        require(measurement.strategy.aims_at_confidence, "its strategy records no confidences")
        probabilities_in(measurement.confidences, "confidences", (count,))
    if measurement.circuit is not None:
        performed = measurement.circuit.effects(effects.count, effects.dim)
        require(
            performed.distance(effects) < SAVED_TOLERANCE,
            "its circuit does not perform its effects",
        )
