"""Linear algebra on stacks of matrices, whose last two axes are the rows and the columns.

A *factor* of a positive matrix M, shape (d, d), is an F, shape (d, rank), with M = F·F†. A ket is
a factor with one column. Factors of different ranks are stacked by padding them with zero columns.

Every function is direct: at most one LAPACK decomposition, of O(d³) for each matrix.
"""

from collections.abc import Sequence
from functools import partial
from math import isqrt, prod

import numpy as np
import scipy

from .._support import ROUND_OFF, Array, ComplexArray, IntArray, RealArray, size_text

# The number of complex entries in 1 GiB.
MAX_ENTRIES = 2**26
# The most entries of one product in ``sandwich_matrix``. Small products bound the memory, and keep
# BLAS from starting threads.
_BLOCK_ENTRIES = 2048


def dagger(matrices: ComplexArray) -> ComplexArray:
    """The conjugate transposes."""
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: ComplexArray) -> ComplexArray:
    """The Hermitian parts (M + M†)/2."""
    return (matrices + dagger(matrices)) / 2


def from_factors(factors: ComplexArray) -> ComplexArray:
    """The matrices F·F†, exactly Hermitian."""
    return hermitian(factors @ dagger(factors))


def traces(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Tr(left · right) for Hermitian matrices, broadcast over the leading axes."""
    result: RealArray = np.einsum("...ab,...ba->...", left, right).real
    return result


def squared_norms(factors: ComplexArray) -> RealArray:
    """The squared length of every column, shape (..., rank)."""
    return np.asarray((factors.real**2 + factors.imag**2).sum(axis=-2))


def unit_rows(kets: ComplexArray) -> ComplexArray:
    """The rows of an (N, d) array, each divided by its length."""
    return np.asarray(kets / np.linalg.norm(kets, axis=1, keepdims=True))


def unit_columns(factors: ComplexArray) -> ComplexArray:
    """A stack of factors with each column scaled to length 1, or left at 0."""
    lengths = np.sqrt(squared_norms(factors))[:, None, :]
    return np.asarray(factors / np.where(lengths > 0, lengths, 1))


def ranks_of(factors: ComplexArray) -> IntArray:
    """How many columns of each factor are not zero."""
    return np.asarray(np.count_nonzero(squared_norms(factors), axis=-1))


def svd(matrices: Array, *, full_matrices: bool = False) -> tuple[Array, RealArray, Array]:
    """U, the singular values and V†, as from NumPy, but by default without the null spaces."""
    try:
        return np.linalg.svd(matrices, full_matrices=full_matrices)
    except np.linalg.LinAlgError:
        # LAPACK's quick method fails now and then on a matrix that has many tiny singular values.
        slow = partial(scipy.linalg.svd, full_matrices=full_matrices, lapack_driver="gesvd")
        parts = zip(*map(slow, matrices.reshape(-1, *matrices.shape[-2:])), strict=True)
        left, values, right = (np.reshape(p, matrices.shape[:-2] + p[0].shape) for p in parts)
        return left, values, right


def nearest_isometry(matrix: ComplexArray) -> ComplexArray:
    """The isometry U·V† of the polar decomposition of ``matrix`` = U·Σ·V†."""
    left, _, right = svd(matrix)
    return np.asarray(left @ right)


def spectral_factors(
    values: RealArray, vectors: ComplexArray, floor: float | RealArray
) -> ComplexArray:
    """Factors from the results of ``eigh``, without the eigenvalues up to ``floor``.

    The columns are the eigenvectors times the roots of their eigenvalues, longest first. There is
    always at least one column.
    """
    kept = np.where(values > floor, values, 0.0)[..., ::-1]
    rank = max(1, int(np.count_nonzero(kept, axis=-1).max()))
    return vectors[..., ::-1][..., :rank] * np.sqrt(kept[..., None, :rank])


def factorize(matrices: ComplexArray, floor: float = ROUND_OFF) -> ComplexArray:
    """The ``spectral_factors`` of Hermitian matrices."""
    return spectral_factors(*np.linalg.eigh(matrices), floor)


def side_by_side(factors: ComplexArray) -> ComplexArray:
    """The non-zero columns of (N, d, rank) factors as one matrix, a factor of ΣⱼFⱼ·Fⱼ†."""
    return factors.swapaxes(1, 2)[squared_norms(factors) > 0].T


def complete(factors: ComplexArray) -> ComplexArray:
    """The effects Eₖ = Fₖ·Fₖ†, rescaled to sum to the identity with their ranks unchanged.

    The result is S^(−1/2)·Eₖ·S^(−1/2), shape (K, d, d), where S = ΣₖEₖ must be invertible.
    """
    values, vectors = np.linalg.eigh(from_factors(factors).sum(axis=0))
    return from_factors((vectors / np.sqrt(values)) @ dagger(vectors) @ factors)


def check_entries(
    shape: Sequence[int], what: str, remedy: str = "Use fewer or smaller ones"
) -> None:
    """Refuse to build an array of complex numbers that takes more than 1 GiB."""
    entries = prod(map(int, shape))
    if entries <= MAX_ENTRIES:
        return
    # The size of many copies is beyond the range of a float.
    size = f"{entries / MAX_ENTRIES:.3g}" if entries < 2**80 else size_text(entries // MAX_ENTRIES)
    raise ValueError(
        f"{what} would take {size} GiB as an array of shape "
        f"({', '.join(size_text(int(n)) for n in shape)}); the limit is 1 GiB. {remedy}."
    )


def kets_with_gram(gram: ComplexArray) -> ComplexArray:
    """Kets, shape (N, rank), with ⟨ψᵢ|ψⱼ⟩ = ``gram[i, j]``, in as few dimensions as possible.

    This is the Cholesky decomposition with complete pivoting, LAPACK's ``zpstrf``. It keeps a tiny
    overlap to all its digits, which eigenvectors would not. It stops at the first pivot that is as
    small as the round-off of a sum of N terms.
    """
    upper, order, rank, _ = scipy.linalg.lapack.zpstrf(
        gram, tol=8 * np.finfo(float).eps * np.sqrt(len(gram))
    )
    return np.asarray(np.triu(upper)[:rank, np.argsort(order)].T)


def neutral_changes(supports: Sequence[ComplexArray], floor: float) -> ComplexArray:
    """The ways to change K effects within their supports that leave their sum unchanged.

    Args:
        supports: For each effect, orthonormal columns, shape (d, rank), that span its support.
        floor: A change of norm 1 whose sum is smaller than this counts too.

    Returns:
        An orthonormal basis, shape (C, K, d, d), of the Hermitian (Δ₁, ..., Δ_K) with ΣₖΔₖ = 0.
    """
    dim = len(supports[0])
    outer = [np.einsum("ai,bj->ijab", s, s.conj()).reshape(-1, dim, dim) for s in supports]
    # An orthonormal basis of the Hermitian matrices on each support, one support after another.
    units = hermitian((1 + 1j) * np.concatenate(outer))
    vectors, values, _ = svd(packed(units), full_matrices=len(units) > dim**2)
    null_space = vectors[:, np.count_nonzero(values > floor) :].T
    ends = np.cumsum([len(part) for part in outer])[:-1]
    by_effect = zip(np.split(null_space, ends, axis=1), np.split(units, ends), strict=True)
    return np.stack([np.tensordot(weights, basis, 1) for weights, basis in by_effect], axis=1)


def packed(matrices: Array) -> RealArray:
    """Each Hermitian H as the real vector Re H + Im H, shape (d²,), which keeps inner products."""
    return np.asarray(matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)


def unpacked(vectors: RealArray) -> ComplexArray:
    """The inverse of ``packed``."""
    dim = isqrt(vectors.shape[-1])
    return hermitian((1 + 1j) * vectors.reshape(*vectors.shape[:-1], dim, dim))


def sandwich_matrix(left: ComplexArray, right: ComplexArray) -> RealArray:
    """The matrix, shape (m², d²), of the map H → Σⱼ LⱼHRⱼ on ``packed`` matrices.

    The stacks L, shape (J, m, d), and R, shape (J, d, m), must be such that the map keeps H
    Hermitian. Building the matrix takes O(J·m²·d²) operations.
    """
    _, rows, dim = left.shape
    flat_right = right.reshape(len(right), -1)
    matrix = np.empty((rows, rows, dim, dim))
    step = max(1, _BLOCK_ENTRIES // (rows * dim**2))
    for row in range(0, rows, step):
        terms = left[:, row : row + step].reshape(len(left), -1).T @ flat_right
        terms = terms.reshape(-1, dim, dim, rows).transpose(0, 3, 1, 2)
        np.add(terms.real, terms.imag.swapaxes(2, 3), out=matrix[row : row + step])
    return matrix.reshape(rows**2, dim**2)
