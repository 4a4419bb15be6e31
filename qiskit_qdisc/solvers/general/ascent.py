"""The iteration for minimum error, which serves pure and mixed states alike.

Write the weighted states as pⱼρⱼ = FⱼFⱼ†, and give each a *weight* Xⱼ, a matrix with as many rows
as Fⱼ has columns. Put the blocks FⱼXⱼ side by side as B, and take its polar decomposition B = Γ·M.
The blocks Mⱼ of M give the effects πⱼ = MⱼMⱼ† of the square-root measurement for those weights. It
is the optimal measurement if the weights solve

    maximise 2·Tr Γ − Σ ‖Xⱼ‖²,

a problem without constraints whose value is then the success, and whose gradient is 2·(Fⱼ†Mⱼ − Xⱼ).
The step Xⱼ ← Fⱼ†Mⱼ along that gradient is the fixed-point iteration of Ježek, Řeháček and Fiurášek
(Phys. Rev. A 65, 060301, 2002). It treats a direction alike whether the states have much weight
there or little, so spectra that decay over many orders of magnitude do not slow it.

Here L-BFGS (Liu and Nocedal, Math. Program. 45, 503, 1989) accelerates that step. For N states of
rank r in dimension d, a step costs O(N·r·d²). The caller decides when to stop.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support import ComplexArray, RealArray
from ...quantum_info import dagger, svd

# L-BFGS remembers this many steps, or as many as fit in so many entries, but at least four.
MEMORY, MEMORY_ENTRIES = 10, 2**23
# The round-off in the value, when Γ comes from an SVD. A step may lose that much.
VALUE_ROUND_OFF = 4e-15
# Diagonalising Γ² is several times quicker than an SVD, but loses the digits of small eigenvalues.
# It is used while the least eigenvalue of Γ² is above this share of the largest.
MIN_SQUARED_RATIO = 1e-11
# A step that had to be shortened to this is taken as it is.
MIN_LENGTH = 1e-4


class Point(NamedTuple):
    """Some weights, and what follows from them.

    Attributes:
        weights: The Xⱼ, shape (N, r, c). No effect has a rank above c.
        roots: The Mⱼ, shape (N, d, c).
        value: 2·Tr Γ − Σ ‖Xⱼ‖².
        round_off: How far the value may be off.
        gradient: Half that of the value, shaped like ``weights``.
    """

    weights: ComplexArray
    roots: ComplexArray
    value: float
    round_off: float
    gradient: ComplexArray


def ascend(
    factors: ComplexArray, weights: ComplexArray, curvatures: RealArray | float = 1.0
) -> Iterator[Point]:
    """An endless series of points, each better than the last unless its step stalled.

    Args:
        factors: The Fⱼ, shape (N, d, r).
        weights: The Xⱼ to start from.
        curvatures: An estimate of how fast the gradient falls with each weight, shape (N, 1, 1).
    """
    scales = 1 / np.sqrt(curvatures)  # L-BFGS works in units in which those curvatures are 1
    adjoints = np.ascontiguousarray(dagger(factors))

    def at(weights: ComplexArray) -> Point:
        roots, spectrum = polar_blocks(factors @ weights)
        value = 2 * spectrum.sum() - np.vdot(weights, weights).real
        round_off = VALUE_ROUND_OFF
        if _allows_squaring(spectrum**2):
            round_off *= max(spectrum.max() ** 2 / spectrum.min(), 1)
        return Point(weights, roots, value, round_off, adjoints @ roots - weights)

    point = at(weights)
    history = _History(weights.size)
    while True:
        yield point
        step = history.direction(_flat(scales * point.gradient))
        direction = scales * step.view(complex).reshape(weights.shape)
        length = 1.0
        moved = at(point.weights + direction)
        while not moved.value > point.value - point.round_off and length > MIN_LENGTH:
            length /= 3
            moved = at(point.weights + length * direction)
        history.add(length * step, _flat(scales * (point.gradient - moved.gradient)))
        point = moved


def polar_blocks(blocks: ComplexArray, *, exact: bool = False) -> tuple[ComplexArray, RealArray]:
    """M in blocks, and Γ's eigenvalues, where ``blocks`` (N, d, c), side by side, are Γ·M.

    With ``exact``, M is a co-isometry to round-off, so that the effects sum to the identity.
    """
    count, dim, _ = blocks.shape
    matrix = blocks.swapaxes(0, 1).reshape(dim, -1)
    eigen = None if exact else np.linalg.eigh(matrix @ dagger(matrix))
    if eigen is not None and _allows_squaring(eigen.eigenvalues):
        axes, spectrum = eigen.eigenvectors, np.sqrt(eigen.eigenvalues)
        isometry = (axes / spectrum) @ dagger(axes) @ matrix
    else:
        axes, spectrum, rows = svd(matrix)
        isometry = axes @ rows
    return isometry.reshape(dim, count, -1).swapaxes(0, 1), spectrum


def _allows_squaring(squares: RealArray) -> bool:
    return bool(squares.min() > MIN_SQUARED_RATIO * squares.max())


def _flat(array: ComplexArray) -> RealArray:
    return np.ascontiguousarray(array).reshape(-1).view(float)


class _History:
    """The last steps s, and the falls y of the gradient, from which L-BFGS models the curvature.

    They are the rows of one array, so that the two-loop recursion becomes two matrix products and
    two small triangular systems (Byrd, Nocedal and Schnabel, Math. Program. 63, 129, 1994).
    """

    def __init__(self, entries: int) -> None:
        size = int(np.clip(MEMORY_ENTRIES // entries, 4, MEMORY))
        self._pairs = np.zeros((size, 2, 2 * entries))
        self._products = np.zeros((size, 2, size))  # [i, 0, k] is sᵢ·yₖ, and [i, 1, k] is yᵢ·yₖ
        self._order: list[int] = []  # the rows in use, oldest first

    def add(self, step: RealArray, fall: RealArray) -> None:
        if not step @ fall > 0:
            return  # the value is not concave along this step, so it says nothing of the maximum
        is_full = len(self._order) == len(self._pairs)
        row = self._order.pop(0) if is_full else len(self._order)
        self._order.append(row)
        self._pairs[row, 0], self._pairs[row, 1] = step, fall
        self._products[:, :, row] = self._dots(fall)
        self._products[row, 1] = self._products[:, 1, row]

    def direction(self, gradient: RealArray) -> RealArray:
        """The gradient times the model's inverse curvature."""
        order = self._order
        if not order:
            return gradient
        sy, yy = self._products[order][:, :, order].swapaxes(0, 1)
        sg, yg = self._dots(gradient)[order].T
        inverse = np.linalg.inv(np.triu(sy))
        scale = sy[-1, -1] / yy[-1, -1]
        first = inverse @ sg
        second = (sy.diagonal() * first + scale * (yy @ first - yg)) @ inverse
        coefficients = np.zeros(self._pairs.shape[:2])
        coefficients[order, 0], coefficients[order, 1] = second, -scale * first
        return np.asarray(scale * gradient + coefficients.ravel() @ self._rows())

    def _rows(self) -> RealArray:
        return self._pairs.reshape(-1, self._pairs.shape[2])

    def _dots(self, vector: RealArray) -> RealArray:
        """The products of each s and y with ``vector``, shape (rows, 2)."""
        return np.asarray(self._rows() @ vector).reshape(-1, 2)
