"""From the middle of a non-unique optimum to a corner of it, where the ranks are low.

An interior-point method ends in the middle, so its effects have the largest supports of any
optimum. Every POVM within those supports that meets the side conditions is optimal too.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import null_space

from ..._support import ComplexArray, IntArray
from ...quantum_info import (
    dagger,
    factorize,
    from_factors,
    neutral_changes,
    side_by_side,
    squared_norms,
    traces,
)
from .program import Program

# Unknowns up to which the directions that leave the optimum unchanged are worked out.
MAX_UNKNOWNS = 600
SUPPORT = 1e-9
PROJECTIVE_STARTS, PROJECTIVE_STEPS = 6, 300


def corners(program: Program, effects: ComplexArray) -> Iterator[ComplexArray]:
    """Factors of optima of lower rank, best first, or none if the optimum seems unique."""
    factors = factorize(effects, SUPPORT)
    ranks = np.count_nonzero(squared_norms(factors), axis=1)
    if ranks.sum() <= program.dim:
        return
    small = (ranks**2).sum() <= MAX_UNKNOWNS
    if (ranks**2).sum() <= program.dim**2 and (not small or _is_unique(program, factors)):
        return
    if program.side is None and (projective := _projective(supports_of(factors))) is not None:
        yield projective
    if small or ranks.max() == 1:
        yield _walk_to_a_corner(program, factors)


def supports_of(factors: ComplexArray) -> ComplexArray:
    """Factors with orthogonal columns, each scaled to length 1 or left at 0."""
    lengths = np.sqrt(squared_norms(factors))[:, None, :]
    supports: ComplexArray = factors / np.where(lengths > 0, lengths, 1)
    return supports


def _is_unique(program: Program, factors: ComplexArray) -> bool:
    """The Gram matrix of all |a⟩⟨b| within the supports settles most cases at little cost."""
    owners = np.nonzero(squared_norms(factors))[0]
    vectors = side_by_side(supports_of(factors))
    overlaps, (left, right) = dagger(vectors) @ vectors, np.nonzero(owners[:, None] == owners)
    gram = overlaps[np.ix_(left, left)] * overlaps[np.ix_(right, right)].conj()
    try:
        np.linalg.cholesky(gram - 1e-10 * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        return _free_change(program, factors) is None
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
            owners = squared_norms(inside).round(12).argmax(axis=0)
            projected = np.einsum("iar,ir->ai", supports[owners], inside[owners, :, np.arange(dim)])
            distance = float(np.linalg.norm(projected - basis))
            if distance < 1e-9:
                mine = owners == np.arange(count)[:, None]
                return factorize(from_factors(projected * mine[:, None, :]), SUPPORT)
            if step % 10 == 0:
                if distance > 0.9 * earlier:
                    break
                earlier = distance
            left, _, right = np.linalg.svd(projected)
            basis = left @ right
        basis = np.linalg.qr(rng.normal(size=(dim, 2 * dim)).view(complex))[0]
    return None


def _walk_to_a_corner(program: Program, factors: ComplexArray) -> ComplexArray:
    """Follow a free change until an eigenvalue reaches zero, for as long as there is one."""
    factors = factors.copy()
    while True:
        # This many effects are sure to have a free change, however many more there are.
        some = np.flatnonzero(factors.any(axis=(1, 2)))[-(program.dim**2 + 8) :]
        change = _free_change(program, factors[some], some)
        if change is None:
            return factors
        inverse = np.linalg.pinv(factors[some], rcond=1e-12)
        values, vectors = np.linalg.eigh(inverse @ change @ dagger(inverse))
        extreme = values.flat[abs(values).argmax()]
        moved = factors[some] @ vectors * np.sqrt(np.maximum(1 - values / extreme, 0))[:, None, :]
        kept = factorize(from_factors(moved), SUPPORT)
        factors[some] = np.pad(kept, ((0, 0), (0, 0), (0, factors.shape[2] - kept.shape[2])))


def _free_change(
    program: Program, factors: ComplexArray, which: IntArray | slice = slice(None)
) -> ComplexArray | None:
    """A change of the effects, within their supports, that no constraint sees."""
    supports = [support[:, support.any(axis=0)] for support in supports_of(factors)]
    changes = neutral_changes(supports, 1e-7)
    if program.side is not None and len(changes):
        seen = traces(program.side[which], changes).sum(axis=1)
        changes = np.tensordot(null_space(seen[None] * (abs(seen).max() > 1e-9)).T, changes, 1)
    return changes[0] if len(changes) else None
