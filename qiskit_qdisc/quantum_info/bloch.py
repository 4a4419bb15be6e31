"""Conversions between 2 × 2 matrices and their Pauli components."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import ComplexArray, RealArray

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def components(m00: Any, m01: Any, m10: Any, m11: Any) -> tuple[Any, Any, Any, Any, Any]:
    """Split M into its Hermitian part (t + x·X + y·Y + z·Z)/2 and the rest.

    Takes complex numbers or arrays of them, and compiles under numba.

    Returns:
        t, x, y, z, and the squared Frobenius norm of the anti-Hermitian part.
    """
    real, imag = m01.real - m10.real, m01.imag + m10.imag
    skew = m00.imag * m00.imag + m11.imag * m11.imag + 0.5 * (real * real + imag * imag)
    return m00.real + m11.real, m01.real + m10.real, m10.imag - m01.imag, m00.real - m11.real, skew


def stacked_components(
    matrices: ComplexArray,
) -> tuple[RealArray, RealArray, RealArray, RealArray, RealArray]:
    """``components`` of an (N, 2, 2) array."""
    return components(matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 0], matrices[:, 1, 1])


def from_pauli(coefficients: Any) -> ComplexArray:
    """The matrices w + m·σ for coefficients (w, mx, my, mz) along the last axis."""
    array = np.asarray(coefficients, dtype=float)
    matrices: ComplexArray = array @ PAULIS.reshape(4, 4)
    return matrices.reshape(*array.shape[:-1], 2, 2)
