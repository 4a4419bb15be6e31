"""Conversions between 2 × 2 matrices and their components along 1, X, Y and Z."""

from typing import Any

import numpy as np

from .._support import ComplexArray, RealArray

# One row for each of 1, X, Y and Z, with the matrix's entries in row-major order.
_PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])


def components(m00: Any, m01: Any, m10: Any, m11: Any) -> tuple[Any, Any, Any, Any, Any]:
    """Split M into its Hermitian part (t + x·X + y·Y + z·Z)/2 and its anti-Hermitian part.

    The entries of M are complex numbers or arrays of them. The function compiles under numba.

    Returns:
        t, x, y, z, and the squared Frobenius norm of the anti-Hermitian part. For a density
        matrix, t is 1 and (x, y, z) is the Bloch vector.
    """
    real, imag = m01.real - m10.real, m01.imag + m10.imag  # of m01 − conj(m10)
    skew = m00.imag * m00.imag + m11.imag * m11.imag + 0.5 * (real * real + imag * imag)
    return m00.real + m11.real, m01.real + m10.real, m10.imag - m01.imag, m00.real - m11.real, skew


def stacked_components(
    matrices: ComplexArray,
) -> tuple[RealArray, RealArray, RealArray, RealArray, RealArray]:
    """The ``components`` of an (N, 2, 2) array, each of shape (N,)."""
    return components(matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 0], matrices[:, 1, 1])


def from_pauli(coefficients: Any) -> ComplexArray:
    """The matrices w + m·σ, shape (..., 2, 2), for rows (w, mx, my, mz), shape (..., 4)."""
    array = np.asarray(coefficients, dtype=float)
    return np.asarray(array @ _PAULIS).reshape(*array.shape[:-1], 2, 2)
