"""See a measurement of several qubits as two independent ones, where it is."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._support import ComplexArray, IntArray
from ..quantum_info import dagger, effects_of, qubits_for
from .dilation import TOLERANCE, Dilation


class Factor(NamedTuple):
    """A measurement of some of the qubits."""

    qubits: tuple[int, ...]
    effects: ComplexArray


class Product(NamedTuple):
    """Two measurements, and the answer that each pair of their outcomes means."""

    first: Factor
    second: Factor
    answers: IntArray


def as_product(dilation: Dilation) -> Product | None:
    """A split of the qubits across which the effects are all the pairs A ⊗ B, if there is one."""
    width = qubits_for(dilation.dim)
    if width < 2 or dilation.dim != 2**width:
        return None
    answers, outcome_map = np.unique(dilation.outcome_map, return_inverse=True)
    effects = effects_of(dilation.rows, outcome_map.tolist(), len(answers))
    for size in range(1, width // 2 + 1):
        for part in combinations(range(width), size):
            rest = tuple(qubit for qubit in range(width) if qubit not in part)
            # One effect rules out nearly every split.
            if _marginals(effects[:1], part, rest) and (halves := _marginals(effects, part, rest)):
                (first, rows), (second, columns) = map(_merged, halves)
                grid = np.full((len(first), len(second)), -1)
                grid[rows, columns] = answers
                first, second = first / 2 ** len(rest), second / 2 ** len(part)
                weights = np.einsum("kaa->k", first)[rows] * np.einsum("kaa->k", second)[columns]
                if (
                    grid.size == len(effects)
                    and abs(weights - np.einsum("kaa->k", effects)).max() < TOLERANCE
                ):
                    return Product(Factor(part, first), Factor(rest, second), grid)
    return None


def _marginals(
    effects: ComplexArray, part: tuple[int, ...], rest: tuple[int, ...]
) -> tuple[ComplexArray, ComplexArray] | None:
    """Each effect traced down to either side, if it is their product."""
    width = len(part) + len(rest)
    order = [width - qubit for qubit in (*part[::-1], *rest[::-1])]
    tensor = effects.reshape(-1, *[2] * (2 * width)).transpose(
        0, *order, *(width + a for a in order)
    )
    blocks = tensor.reshape(-1, *(2 ** len(part), 2 ** len(rest)) * 2)
    left, right = np.einsum("kabcb->kac", blocks), np.einsum("kabad->kbd", blocks)
    rebuilt = np.einsum("kac,kbd,k->kabcd", left, right, 1 / np.einsum("kaa->k", left))
    return (left, right) if abs(rebuilt - blocks).max() < TOLERANCE / 10 else None


def _merged(marginals: ComplexArray) -> tuple[ComplexArray, IntArray]:
    """The sums of those that are proportional, and to which sum each went."""
    flat = marginals.reshape(len(marginals), -1)
    units = flat / np.linalg.norm(flat, axis=1, keepdims=True)
    leaders = (abs(units @ dagger(units)) > 1 - 1e-12).argmax(axis=1)
    _, places = np.unique(leaders, return_inverse=True)
    return np.array([marginals[places == i].sum(axis=0) for i in range(places.max() + 1)]), places
