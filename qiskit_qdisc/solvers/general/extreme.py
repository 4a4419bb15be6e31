"""From the middle of a non-unique optimum to a corner of it, where the ranks are low.

An interior-point method ends in the middle, so its effects have the largest supports of any
optimum. Every POVM within those supports that meets the side conditions is optimal too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..._support import ComplexArray
from ...quantum_info import (
    dagger,
    factorize,
    from_factors,
    nearest_isometry,
    neutral_changes,
    ranks_of,
    side_by_side,
    squared_norms,
    unpacked,
)
from .program import Program

# Unknowns up to which the directions that leave the optimum unchanged are worked out.
MAX_UNKNOWNS = 600
SUPPORT = 1e-9
PROJECTIVE_STARTS, PROJECTIVE_STEPS = 6, 300


def extreme_points(program: Program, blocks: ComplexArray) -> Iterator[ComplexArray]:
    """Factors of optima of lower rank, best first, or none if the optimum seems unique."""
    if program.conditions is not None:
        yield from _corner_under_conditions(program, blocks)
        return
    factors = factorize(blocks, SUPPORT)
    ranks = ranks_of(factors)
    if ranks.sum() <= program.dim:
        return
    small = (ranks**2).sum() <= MAX_UNKNOWNS
    if (ranks**2).sum() <= program.dim**2 and (not small or _is_unique(factors)):
        return
    if (projective := _projective(supports_of(factors))) is not None:
        yield projective
    if small or ranks.max() == 1:
        yield _walk_to_a_corner(factors, _neutral_change, program.dim**2 + 8)


def supports_of(factors: ComplexArray) -> ComplexArray:
    """Factors with orthogonal columns, each scaled to length 1 or left at 0."""
    lengths = np.sqrt(squared_norms(factors))[:, None, :]
    supports: ComplexArray = factors / np.where(lengths > 0, lengths, 1)
    return supports


def _is_unique(factors: ComplexArray) -> bool:
    """The Gram matrix of all |a⟩⟨b| within the supports settles most cases at little cost."""
    outcome_map = np.nonzero(squared_norms(factors))[0]
    vectors = side_by_side(supports_of(factors))
    overlaps, (left, right) = (
        dagger(vectors) @ vectors,
        np.nonzero(outcome_map[:, None] == outcome_map),
    )
    gram = overlaps[np.ix_(left, left)] * overlaps[np.ix_(right, right)].conj()
    try:
        np.linalg.cholesky(gram - 1e-10 * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        return _neutral_change(factors) is None
    return True


def _projective(supports: ComplexArray) -> ComplexArray | None:
    """A basis with each vector in some support, by projecting on the two conditions in turn."""
    count, dim, _ = supports.shape
    rng = np.random.default_rng(0)
    basis = np.eye(dim, dtype=complex)
    for _ in range(PROJECTIVE_STARTS):
        earlier = np.inf
        for step in range(PROJECTIVE_STEPS):
            inside = dagger(supports) @ basis
            outcome_map = squared_norms(inside).round(12).argmax(axis=0)
            projected = np.einsum(
                "iar,ir->ai", supports[outcome_map], inside[outcome_map, :, np.arange(dim)]
            )
            distance = float(np.linalg.norm(projected - basis))
            if distance < 1e-9:
                mine = outcome_map == np.arange(count)[:, None]
                return factorize(from_factors(projected * mine[:, None, :]), SUPPORT)
            if step % 10 == 0:
                if distance > 0.9 * earlier:
                    break
                earlier = distance
            basis = nearest_isometry(projected)
        basis = np.linalg.qr(rng.normal(size=(dim, 2 * dim)).view(complex))[0]
    return None


def _corner_under_conditions(program: Program, blocks: ComplexArray) -> Iterator[ComplexArray]:
    factors = factorize(blocks, SUPPORT)
    ranks = ranks_of(factors)
    if ranks[: len(program.weights)].sum() <= program.dim or (ranks**2).sum() > MAX_UNKNOWNS:
        return

    # Where the optima are many, a plain reading of the basis states is often among them.
    outcome_map = np.einsum("jaa->ja", program.weights).real.round(12).argmax(axis=0)
    reading = np.eye(program.dim, dtype=complex) * (
        outcome_map == np.arange(len(program.weights))[:, None, None]
    )
    if program.infeasibility(reading) < SUPPORT:
        yield factorize(program.blocks(reading), SUPPORT)

    def change(factors: ComplexArray) -> ComplexArray | None:
        return next(iter(free_changes(program, factors)), None)

    if change(factors) is not None:
        yield _walk_to_a_corner(factors, change, len(factors))


def free_changes(program: Program, factors: ComplexArray) -> ComplexArray:
    """A basis of the changes of all blocks, within their supports, that no constraint sees."""
    moves = []
    for k, support in enumerate(_bare_supports(factors)):
        if rank := support.shape[1]:
            moves.append(np.zeros((rank**2, len(factors), program.dim, program.dim), dtype=complex))
            moves[-1][:, k] = support @ unpacked(np.eye(rank**2)) @ dagger(support)
    basis = np.concatenate(moves)
    seen = np.array([program.constraints(move) for move in basis])
    values, vectors = np.linalg.eigh(seen @ seen.T)
    return np.tensordot(vectors[:, values < 1e-13 * values[-1]].T, basis, 1)


def _walk_to_a_corner(
    factors: ComplexArray, free_change: Callable[[ComplexArray], ComplexArray | None], enough: int
) -> ComplexArray:
    """Follow a free change until an eigenvalue reaches zero, for as long as there is one.

    ``enough`` blocks are sure to have such a change, however many more there are.
    """
    factors = factors.copy()
    while True:
        some = np.arange(len(factors))
        if len(factors) > enough:
            some = np.flatnonzero(factors.any(axis=(1, 2)))[-enough:]
        change = free_change(factors[some])
        if change is None:
            return factors
        inverse = np.linalg.pinv(factors[some], rcond=1e-12)
        values, vectors = np.linalg.eigh(inverse @ change @ dagger(inverse))
        extreme = values.flat[abs(values).argmax()]
        moved = factors[some] @ vectors * np.sqrt(np.maximum(1 - values / extreme, 0))[:, None, :]
        kept = factorize(from_factors(moved), SUPPORT)
        factors[some] = np.pad(kept, ((0, 0), (0, 0), (0, factors.shape[2] - kept.shape[2])))


def _neutral_change(factors: ComplexArray) -> ComplexArray | None:
    """A change of the effects, within their supports, that leaves their sum as it is."""
    return next(iter(neutral_changes(_bare_supports(factors), 1e-7)), None)


def _bare_supports(factors: ComplexArray) -> list[ComplexArray]:
    return [support[:, support.any(axis=0)] for support in supports_of(factors)]
