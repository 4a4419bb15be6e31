"""Recognise a measurement of several qubits as two independent ones.

That is so if, across some split of the qubits, the effects are all the pairs Aᵢ ⊗ Bⱼ. An operator E
is a product exactly when E = Tr_B(E) ⊗ Tr_A(E) / Tr(E). Every split of the n qubits is tested, at
O(4ⁿ) for each effect, until one passes.
"""

from itertools import combinations

import numpy as np

from .._support import NEGLIGIBLE, ComplexArray, IntArray
from ..quantum_info import dagger, effects_of, qubits_for, unit_rows
from .dilation import TOLERANCE, Dilation, split_effects


def as_product(dilation: Dilation) -> tuple[list[tuple[int, ...]], list[Dilation], IntArray] | None:
    """The measurement as a product of two, or None if it is no such product.

    Returns:
        The qubits of each factor, the effects of each, and a table that has at [i, j] the index of
        the effect Aᵢ ⊗ Bⱼ in the original POVM.
    """
    width = qubits_for(dilation.dim)
    if width < 2 or dilation.dim != 2**width:
        return None
    answers, outcome_map = np.unique(dilation.outcome_map, return_inverse=True)
    effects = effects_of(dilation.rows, outcome_map.tolist(), len(answers))
    for size in range(1, width // 2 + 1):
        for part in combinations(range(width), size):
            rest = tuple(qubit for qubit in range(width) if qubit not in part)
            # The first effect alone rules out nearly every split, at a fraction of the cost.
            marginals = _marginals(effects[:1], part, rest) and _marginals(effects, part, rest)
            if marginals is None:
                continue
            first, i = _sum_proportional(marginals[0] / 2 ** len(rest))
            second, j = _sum_proportional(marginals[1] / 2 ** len(part))
            # Each effect is a multiple of Aᵢ ⊗ Bⱼ. Every pair must occur, with the multiple 1.
            traces = np.einsum("kaa->k", first)[i] * np.einsum("kaa->k", second)[j]
            error = abs(traces - np.einsum("kaa->k", effects)).max()
            if len(first) * len(second) == len(effects) and error < TOLERANCE:
                outcomes = np.full((len(first), len(second)), -1)
                outcomes[i, j] = answers
                dilations = [split_effects(f, range(len(f))) for f in (first, second)]
                return [part, rest], dilations, outcomes
    return None


def _marginals(
    effects: ComplexArray, part: tuple[int, ...], rest: tuple[int, ...]
) -> tuple[ComplexArray, ComplexArray] | None:
    """The effects traced down to ``part`` and to ``rest``, or None unless all are products."""
    width = len(part) + len(rest)
    # Axis 0 counts the effects, and qubit 0 is the last of the row axes and of the column axes.
    row_axes = [width - qubit for qubit in (*part[::-1], *rest[::-1])]
    tensor = effects.reshape(-1, *[2] * (2 * width)).transpose(
        0, *row_axes, *(width + axis for axis in row_axes)
    )
    blocks = tensor.reshape(-1, *(2 ** len(part), 2 ** len(rest)) * 2)
    left, right = np.einsum("kabcb->kac", blocks), np.einsum("kabad->kbd", blocks)
    rebuilt = np.einsum("kac,kbd,k->kabcd", left, right, 1 / np.einsum("kaa->k", left))
    return (left, right) if abs(rebuilt - blocks).max() < TOLERANCE / 10 else None


def _sum_proportional(matrices: ComplexArray) -> tuple[ComplexArray, IntArray]:
    """The sums of the matrices that are proportional to each other, and the sum that each is in."""
    units = unit_rows(matrices.reshape(len(matrices), -1))
    first_parallel = (abs(units @ dagger(units)) > 1 - NEGLIGIBLE).argmax(axis=1)
    _, groups = np.unique(first_parallel, return_inverse=True)
    return np.array([matrices[groups == i].sum(axis=0) for i in range(groups.max() + 1)]), groups
