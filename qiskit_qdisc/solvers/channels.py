"""The best input for telling channels apart.

An input with a reference, and a measurement of the output, act on a channel's Choi matrix J as one
*tester*: positive Tⱼ with Σ Tⱼ = σ ⊗ 1, where σ is the transposed state that enters the channel. So
this is minimum error on the Choi matrices, with completeness free in the directions X ⊗ 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from .._support import ComplexArray, RealArray
from ..quantum_info import dagger, factorize, hermitian, packed, ranks_of, unpacked
from .general import (
    MAX_UNKNOWNS,
    SUPPORT,
    Program,
    Solution,
    free_changes,
    max_rank_optimum,
    maximize,
)

SMALLER_STARTS = 4
# A smaller reference is taken if it comes this near to the bound.
AS_GOOD = 3e-10


class Probing(NamedTuple):
    """An input, and a success that no input exceeds."""

    amplitudes: ComplexArray
    """Shape (reference, input)."""
    bound: float


def best_input(weighted_chois: ComplexArray, inputs: int) -> Probing:
    """For the pⱼJⱼ, whose leading factor is the input, with the smallest reference found."""
    outputs = weighted_chois.shape[1] // inputs
    traceless = unpacked(null_space(np.eye(inputs).reshape(1, -1)).T)
    free = packed(np.kron(traceless, np.eye(outputs))) / np.sqrt(outputs) if inputs > 1 else None
    program = Program(weighted_chois / inputs, free=free)
    solution = max_rank_optimum(program)
    bound = program.value(solution.effects) + solution.gap
    total = solution.effects.sum(axis=0).reshape(inputs, outputs, inputs, outputs)
    values, vectors = np.linalg.eigh(np.einsum("aibi->ab", total) / (inputs * outputs))
    kept = values > 1e-13
    amplitudes = dagger(vectors[:, kept] * np.sqrt(values[kept]))[::-1]
    for smaller in _smaller_inputs(weighted_chois, amplitudes, _is_unique(program, solution)):
        if bound + _loss(smaller.view(float).ravel(), weighted_chois, inputs)[0] <= AS_GOOD:
            amplitudes = smaller
            break
    return Probing(amplitudes / np.linalg.norm(amplitudes), bound)


def _is_unique(program: Program, solution: Solution) -> bool:
    """False if in doubt."""
    factors = factorize(solution.effects, SUPPORT)
    unknowns = int((ranks_of(factors) ** 2).sum())
    if unknowns > min(len(program.target), MAX_UNKNOWNS):
        return False
    return not len(free_changes(program, factors))


def _smaller_inputs(
    chois: ComplexArray, amplitudes: ComplexArray, unique: bool
) -> Iterator[ComplexArray]:
    """Candidates, by rising size of the reference: the largest rows, and ascents from mixtures."""
    rng, (rank, inputs) = np.random.default_rng(0), amplitudes.shape
    for size in range(1, rank):
        yield np.ascontiguousarray(amplitudes[:size])
        for _ in range(0 if unique else SMALLER_STARTS):
            start = rng.normal(size=(size, 2 * rank)).view(complex) @ amplitudes
            start = (start / np.linalg.norm(start)).view(float).ravel()
            options = {"gtol": 1e-8, "maxiter": 200}
            found = minimize(_loss, start, (chois, inputs), "BFGS", jac=True, options=options)
            yield found.x.view(complex).reshape(size, inputs)


def _loss(vector: RealArray, chois: ComplexArray, inputs: int) -> tuple[float, RealArray]:
    """Minus the best success with this input, and its gradient at the best measurement."""
    norm = np.linalg.norm(vector)
    amplitudes, outputs = (
        (vector / norm).view(complex).reshape(-1, inputs),
        chois.shape[1] // inputs,
    )
    lifted = np.kron(amplitudes, np.eye(outputs))
    halves = lifted @ chois
    effects = maximize(Program(hermitian(halves @ dagger(lifted)))).effects
    pulled = (effects @ halves).sum(axis=0).reshape(-1, outputs, inputs, outputs)
    slope = np.einsum("aibi->ab", pulled)
    success = np.vdot(amplitudes, slope).real
    return -float(success), (2 * (success * amplitudes - slope) / norm).ravel().view(float)
