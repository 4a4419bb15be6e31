"""Merge the states of each class into their mixture, Σ pⱼρⱼ / Σ pⱼ."""

from collections.abc import Iterable, Set
from typing import Any

import numpy as np

from .._support import ROUND_OFF, ComplexArray, IntArray, RealArray
from .linalg import check_entries, side_by_side, svd
from .reading import StateNames, in_order, is_missing
from .state_stores import BlochStack, CheckedEnsemble, FactorStack


def grouped(ensemble: CheckedEnsemble, classes: Any) -> CheckedEnsemble:
    """One state for each class, in the order of first appearance.

    If ``classes`` is None, each state's class is its label.
    """
    names = StateNames(ensemble.states.count, ensemble.labels)
    by_state = names.shown if classes is None else _read_classes(classes, names)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(by_state))}
    class_indices = np.array([numbers[name] for name in by_state])
    priors = np.bincount(class_indices, ensemble.priors).astype(float)
    # A class that is never sent is the equal mixture of its members.
    weights = np.where(priors[class_indices] > 0, ensemble.priors, 1.0)
    weights /= np.bincount(class_indices, weights)[class_indices]
    states: BlochStack | FactorStack
    if isinstance(ensemble.states, BlochStack):
        states = BlochStack(
            np.array([np.bincount(class_indices, weights * axis) for axis in ensemble.states.bloch])
        )
    else:
        states = FactorStack(_mixtures(ensemble.states.factors, weights, class_indices))
    return ensemble._replace(states=states, priors=priors, labels=tuple(numbers))


def _read_classes(classes: Any, states: StateNames) -> list[str]:
    classes = in_order(classes, states, "classes")
    if isinstance(classes, str | Set) or not isinstance(classes, Iterable):
        raise TypeError(f"classes must be a list with one entry per state, not {classes!r:.60}.")
    entries = list(classes)
    if len(entries) != states.size:
        raise ValueError(
            f"Got {len(entries)} classes for {states.size} states. Give one per state."
        )
    for j, entry in enumerate(entries):
        if is_missing(entry):
            raise ValueError(f"The class of state {j} is {entry}. Give it one, or leave it out.")
    return list(map(str, entries))


def _mixtures(factors: ComplexArray, weights: RealArray, class_indices: IntArray) -> ComplexArray:
    """Factors with orthogonal columns, shape (classes, d, rank), for each class's Σ wⱼFⱼFⱼ†."""
    parts = []
    for indices in np.split(np.argsort(class_indices), np.cumsum(np.bincount(class_indices))[:-1]):
        columns = side_by_side(np.sqrt(weights[indices])[:, None, None] * factors[indices])
        vectors, roots, _ = svd(columns)
        parts.append((vectors * roots)[:, roots > ROUND_OFF])
    rank = max(part.shape[1] for part in parts)
    check_entries((len(parts), factors.shape[1], rank), "The classes' states")
    return np.array([np.pad(part, ((0, 0), (0, rank - part.shape[1]))) for part in parts])
