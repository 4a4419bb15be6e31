"""Linear algebra on stacks of matrices.

A *factor* of a positive matrix M is an F with M = F·F†. Factors of different ranks are stacked
by padding them with zero columns.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt, prod

import numpy as np
from scipy.linalg.lapack import zpstrf

from .._support import ROUND_OFF, Array, ComplexArray, IntArray, RealArray, size_text

MAX_ENTRIES = 2**26


def dagger(matrices: ComplexArray) -> ComplexArray:
    """The conjugate transposes."""
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: ComplexArray) -> ComplexArray:
    """The Hermitian parts."""
    result: ComplexArray = (matrices + dagger(matrices)) / 2
    return result


def from_factors(factors: ComplexArray) -> ComplexArray:
    """The matrices F·F†."""
    return hermitian(factors @ dagger(factors))


def traces(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Tr(left · right) for Hermitian matrices, broadcast over the leading axes."""
    result: RealArray = np.einsum("...ab,...ba->...", left, right).real
    return result


def squared_norms(factors: ComplexArray) -> RealArray:
    """The squared length of every column."""
    result: RealArray = (factors.real**2 + factors.imag**2).sum(axis=-2)
    return result


def ranks_of(factors: ComplexArray) -> IntArray:
    """How many columns of each factor are not zero."""
    return np.asarray(np.count_nonzero(squared_norms(factors), axis=-1))


def nearest_isometry(matrix: ComplexArray) -> ComplexArray:
    """The polar factor."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left @ right)


def spectral_factors(
    values: RealArray, vectors: ComplexArray, floor: float | RealArray
) -> ComplexArray:
    """Factors from ``eigh``: orthogonal columns, longest first, and none at or below ``floor``."""
    kept = np.where(values > floor, values, 0.0)[..., ::-1]
    rank = max(1, int(np.count_nonzero(kept, axis=-1).max()))
    result: ComplexArray = vectors[..., ::-1][..., :rank] * np.sqrt(kept[..., None, :rank])
    return result


def factorize(matrices: ComplexArray, floor: float = ROUND_OFF) -> ComplexArray:
    """``spectral_factors`` of Hermitian matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return spectral_factors(values, vectors, floor)


def stack_factors(factors: Sequence[ComplexArray]) -> ComplexArray:
    """Stack factors of any ranks."""
    shape = (len(factors), len(factors[0]), max(factor.shape[1] for factor in factors))
    check_entries(shape, "These states")
    stacked = np.zeros(shape, dtype=complex)
    for row, factor in zip(stacked, factors, strict=True):
        row[:, : factor.shape[1]] = factor
    return stacked


def side_by_side(factors: ComplexArray) -> ComplexArray:
    """The non-zero columns of stacked factors as one matrix, a factor of their sum."""
    columns: ComplexArray = factors.swapaxes(1, 2)[squared_norms(factors) > 0]
    return columns.T


def complete(factors: ComplexArray) -> ComplexArray:
    """The nearest effects that sum to the identity exactly, with their ranks unchanged."""
    values, vectors = np.linalg.eigh(from_factors(factors).sum(axis=0))
    return from_factors((vectors / np.sqrt(values)) @ dagger(vectors) @ factors)


def check_entries(
    shape: Sequence[int], what: str, remedy: str = "Use fewer or smaller ones"
) -> None:
    """Refuse to build an array of complex numbers that takes more than 1 GiB."""
    entries = prod(map(int, shape))
    if entries > MAX_ENTRIES:
        size = (
            f"{entries / MAX_ENTRIES:.3g}" if entries < 2**80 else size_text(entries // MAX_ENTRIES)
        )
        raise ValueError(
            f"{what} would take {size} GiB as an array of shape "
            f"({', '.join(size_text(int(n)) for n in shape)}); the limit is 1 GiB. {remedy}."
        )


def kets_with_gram(gram: ComplexArray) -> ComplexArray:
    """Rows with the inner products ``gram``, in as few dimensions as its precision shows.

    Cholesky's factor keeps a tiny overlap to all its digits, which eigenvectors would not.
    """
    upper, order, rank, _ = zpstrf(gram, tol=8 * np.finfo(float).eps * np.sqrt(len(gram)))
    kets: ComplexArray = np.triu(upper)[:rank, np.argsort(order)].T
    return kets


def neutral_changes(supports: Sequence[ComplexArray], floor: float) -> ComplexArray:
    """A basis, shape (C, K, d, d), of Hermitian changes within the supports that sum to zero.

    Args:
        supports: For each effect, orthonormal columns.
        floor: A change of norm 1 whose sum is smaller than this counts too.
    """
    dim = len(supports[0])
    outer = [np.einsum("ai,bj->ijab", s, s.conj()).reshape(-1, dim, dim) for s in supports]
    units = hermitian((1 + 1j) * np.concatenate(outer))
    vectors, values, _ = np.linalg.svd(packed(units), full_matrices=len(units) > dim**2)
    weights = vectors[:, np.count_nonzero(values > floor) :].T
    ends = np.cumsum([len(part) for part in outer])[:-1]
    parts = zip(np.split(weights, ends, axis=1), np.split(units, ends), strict=True)
    return np.stack([np.tensordot(w, u, 1) for w, u in parts], axis=1)


def packed(matrices: Array) -> RealArray:
    """Each Hermitian H as the real vector Re H + Im H, which keeps inner products."""
    vectors: RealArray = (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)
    return vectors


def unpacked(vectors: RealArray) -> ComplexArray:
    """The inverse of ``packed``."""
    dim = isqrt(vectors.shape[-1])
    return hermitian((1 + 1j) * vectors.reshape(*vectors.shape[:-1], dim, dim))


def sandwich_matrix(left: ComplexArray, right: ComplexArray) -> RealArray:
    """The map H → Σⱼ LⱼHRⱼ on ``packed`` matrices, for stacks with which it keeps H Hermitian."""
    dim, flat = left.shape[1], right.reshape(len(right), -1)
    matrix = np.empty((dim, dim, dim, dim))
    # A few rows of L at a time bound the memory, and keep BLAS from starting threads.
    step = max(1, 2048 // dim**3)
    for a in range(0, dim, step):
        terms = left[:, a : a + step].reshape(len(left), -1).T @ flat
        terms = terms.reshape(-1, dim, dim, dim).transpose(0, 3, 1, 2)
        np.add(terms.real, terms.imag.swapaxes(2, 3), out=matrix[a : a + step])
    return matrix.reshape(dim**2, dim**2)
