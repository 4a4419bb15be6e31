"""The most successful measurement within bounds on its errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from .._support import Progress, counted, real_number
from ..quantum_info import Ensemble, PriorsLike, StatesLike, StrategyPOVM, as_ensemble
from .bounded import Bounded, Limits
from .copies import by_sectors
from .posed import with_reason


def constrained_povm(
    states: StatesLike,
    priors: PriorsLike | None = None,
    *,
    max_error: float | None = None,
    min_success: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    min_confidence: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    max_false_alarm: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
) -> StrategyPOVM:
    """The most successful measurement that keeps some bounds. Its last effect is inconclusive.

    The last three bounds are each one number for all states, a list with ``None`` for a state
    without a bound, or a dict by label.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        max_error: The most that the total probability of a false answer may be.
        min_success: A floor on P(answer j | state j).
        min_confidence: A floor on P(state j | answer j). An answer that cannot be so sure is never
            given, and ``reason`` says so.
        max_false_alarm: A cap on P(answer j | not state j), as in a Neyman-Pearson test.

    Raises:
        ValueError: If the bounds cannot be met. The message gives the best that can.

    Example:
        >>> povm = constrained_povm(["0", "+"], max_error=0.05)
        >>> round(povm.success_probability, 6), round(povm.error_probability, 6)
        (0.584923, 0.05)
    """
    ensemble = as_ensemble(states, priors)
    limits = Limits(
        1.0 if max_error is None else real_number(max_error, "max_error", low=0, high=1),
        _per_state(min_success, "min_success", 0.0, ensemble),
        _per_state(min_confidence, "min_confidence", 0.0, ensemble),
        _per_state(max_false_alarm, "max_false_alarm", 1.0, ensemble),
    )
    with Progress("constrained_povm"):
        return _within(limits, ensemble)


def _per_state(given: object, name: str, absent: float, ensemble: Ensemble) -> list[float]:
    if hasattr(given, "items") and hasattr(given, "keys"):
        named = {str(key): value for key, value in given.items()}
        if unknown := sorted(named.keys() - set(ensemble.labels)):
            raise ValueError(
                f"{name} names {unknown[0]!r}, which is no state. Use the labels, such as "
                f"{ensemble.labels[0]!r}, or a list."
            )
        values = [named.get(label) for label in ensemble.labels]
    elif (
        isinstance(given, Iterable)
        and not isinstance(given, str)
        and getattr(given, "shape", None) != ()
    ):
        values = list(given)
    else:
        return [absent if given is None else real_number(given, name, low=0, high=1)] * len(
            ensemble
        )
    if len(values) != len(ensemble):
        raise ValueError(
            f"{name} has {counted(len(values), 'entry', 'entries')} for "
            f"{counted(len(ensemble), 'state')}. Give one "
            "number for all, or one for each state with None for no bound."
        )
    return [
        absent if value is None else real_number(value, f"{name}[{j}]", low=0, high=1)
        for j, value in enumerate(values)
    ]


def _within(limits: Limits, ensemble: Ensemble) -> StrategyPOVM:
    if (copies := by_sectors(partial(_within, limits), ensemble, separable=False)) is not None:
        return copies
    problem = Bounded(ensemble, limits)
    reason = problem.answers_never_given()
    try:
        povm = problem.pose().solve()
    except RuntimeError as failure:
        raise problem.refusal() or failure from None
    if reason is None and not povm.identified:
        reason = "No answer can be given within these bounds. Allow a small error."
    return with_reason(povm, reason)
