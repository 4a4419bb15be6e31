"""Move from the middle of a set of optima to an extreme point of it, where the ranks are low.

An interior-point method ends in the middle, so its blocks have the largest supports of any optimum.
All blocks within those supports that meet the constraints are optimal too. Low ranks make small
circuits, so two searches are run among them.

- A projective measurement is sought by alternating projections, at O(K·d³) a step for K effects in
  dimension d. A start is given up when it stops making progress.
- A *free change* is a change of the blocks, within their supports, that no constraint sees. Going
  along one until an eigenvalue reaches zero lowers a rank, and an extreme point is reached when
  none is left (Pataki, Math. Oper. Res. 23, 339, 1998). The changes have Σ rankⱼ² *unknowns*, and
  finding a free one costs the cube of that.

Blocks are given by *factors* F of shape (K, d, rank), with orthogonal columns: block j is FⱼFⱼ†.
"""

from collections.abc import Iterator

import numpy as np

from ..._support import ACCURACY, NEGLIGIBLE, ComplexArray, IntArray, RealArray
from ...quantum_info import (
    dagger,
    factorize,
    from_factors,
    nearest_isometry,
    packed,
    ranks_of,
    side_by_side,
    squared_norms,
    svd,
    unit_columns,
    unpacked,
)
from .program import Program
from .span import has_full_rank

# Free changes are sought up to this many unknowns.
MAX_UNKNOWNS = 600
# A change of norm 1 is free if it moves the constraints by less than this. The supports are not
# known more precisely, and what is broken is restored afterwards.
FREE = 1e-7
PROJECTIVE_STARTS = 6
PROJECTIVE_STEPS = 300


def extreme_points(program: Program, blocks: ComplexArray) -> Iterator[ComplexArray]:
    """Factors of candidates for an optimum of lower rank, best first. The caller checks them."""
    factors = factorize(blocks, ACCURACY)
    ranks = ranks_of(factors)
    unknowns = (ranks**2).sum()
    if ranks[: len(program.weights)].sum() <= program.dim:
        return  # the measurement is projective already
    if program.conditions is None:
        # With more unknowns than equations the optimum cannot be unique. With fewer it mostly is.
        if unknowns <= program.dim**2 and (unknowns > MAX_UNKNOWNS or _independent(factors)):
            return
        yield from _projective(unit_columns(factors))
        if unknowns <= MAX_UNKNOWNS or ranks.max() == 1:
            yield from _reduce_ranks(program, factors)
    elif unknowns <= MAX_UNKNOWNS:
        # Conditions single out bases in a way that alternating projections cannot see. So only the
        # basis whose circuit needs no gate is tried, with each outcome given its best answer.
        # For the Bell states under PPT this gives a total rank of 4, and free changes give 10.
        answers = _first_largest(np.einsum("jaa->ja", program.weights).real)
        effects = _grouped(np.eye(program.dim, dtype=complex), answers, len(program.weights))
        if program.infeasibility(effects) < ACCURACY:
            yield factorize(program.blocks(effects), ACCURACY)
        yield from _reduce_ranks(program, factors)


def _independent(factors: ComplexArray) -> bool:
    """Whether all |a⟩⟨b| within the supports are clearly independent, so that no change is free.

    Their Gram matrix comes from the overlaps ⟨a|b⟩, far more cheaply than a free change would.
    """
    block_of_column = np.nonzero(squared_norms(factors))[0]
    vectors = side_by_side(unit_columns(factors))
    overlaps = dagger(vectors) @ vectors
    a, b = np.nonzero(block_of_column[:, None] == block_of_column)
    return has_full_rank(overlaps[np.ix_(a, a)] * overlaps[np.ix_(b, b)].conj(), len(a))


def _first_largest(scores: RealArray) -> IntArray:
    """The best row in each column, with ties decided by order and not by round-off."""
    return np.asarray(scores.round(12).argmax(axis=0))


def _grouped(basis: ComplexArray, answers: IntArray, count: int) -> ComplexArray:
    """The effects of measuring in a basis, and giving ``answers[i]`` for its column i."""
    return from_factors(np.where(answers == np.arange(count)[:, None, None], basis, 0))


def _projective(supports: ComplexArray) -> Iterator[ComplexArray]:
    """The factors of at most one projective measurement within the supports.

    In turn, each vector of a basis is projected on its nearest support, and the results are made
    orthonormal again. The first start is the computational basis, and the others are random.
    """
    count, dim, _ = supports.shape
    rng = np.random.default_rng(0)
    basis = np.eye(dim, dtype=complex)
    for _ in range(PROJECTIVE_STARTS):
        earlier_distance = np.inf
        for step in range(PROJECTIVE_STEPS):
            inside = dagger(supports) @ basis
            answers = _first_largest(squared_norms(inside))
            projected = np.einsum("iar,ir->ai", supports[answers], inside[answers, :, range(dim)])
            distance = float(np.linalg.norm(projected - basis))
            if distance < ACCURACY:
                yield factorize(_grouped(projected, answers, count), ACCURACY)
                return
            if step % 10 == 0:
                if distance > 0.9 * earlier_distance:
                    break
                earlier_distance = distance
            basis = nearest_isometry(projected)
        basis = np.linalg.qr(rng.normal(size=(dim, 2 * dim)).view(complex))[0]


def _reduce_ranks(program: Program, factors: ComplexArray) -> Iterator[ComplexArray]:
    """The factors of an extreme point, unless these are one already."""
    reduced = factors.copy()
    # Without conditions there are d² equations, so a few more blocks always have a free change.
    enough = program.dim**2 + 8
    while True:
        chosen = np.arange(len(reduced))
        if program.conditions is None and len(reduced) > enough:
            chosen = np.flatnonzero(reduced.any(axis=(1, 2)))[-enough:]
        change = _free_change(program, reduced[chosen])
        if change is None:
            break
        # The blocks F·(1 − M/m)·F†, with change = F·M·F† and m the largest eigenvalue of the M in
        # modulus, are still positive, and have lost a rank.
        inverse = np.linalg.pinv(reduced[chosen], rcond=NEGLIGIBLE)
        values, vectors = np.linalg.eigh(inverse @ change @ dagger(inverse))
        remaining = np.maximum(1 - values / values.flat[abs(values).argmax()], 0)
        moved = from_factors(reduced[chosen] @ vectors * np.sqrt(remaining)[:, None, :])
        kept = factorize(moved, ACCURACY)
        reduced[chosen] = np.pad(kept, ((0, 0), (0, 0), (0, reduced.shape[2] - kept.shape[2])))
    if not np.array_equal(reduced, factors):
        yield reduced


def _free_change(program: Program, factors: ComplexArray) -> ComplexArray | None:
    """A free change of the blocks, if any. Without conditions, they may be just some of them."""
    supports = [support[:, support.any(axis=0)] for support in unit_columns(factors)]
    # An orthonormal basis of the Hermitian matrices on each support, and which block each is in.
    units = np.concatenate(
        [s @ unpacked(np.eye(s.shape[1] ** 2)) @ dagger(s) for s in supports if s.size]
    )
    membership = np.repeat(np.eye(len(factors)), ranks_of(factors) ** 2, axis=0)
    if program.conditions is None:
        images = packed(units)
    else:
        stacks = map(np.multiply.outer, membership, units)  # each unit in its block, 0 elsewhere
        images = np.array([program.constraints(stack) for stack in stacks])
    vectors, values, _ = svd(images, full_matrices=len(images) > images.shape[1])
    rank = np.count_nonzero(values > FREE)
    if rank == len(units):
        return None
    return np.tensordot(membership.T * vectors[:, rank], units, 1)
