"""``ansatz.propagate`` as plain loops, which numba makes several times faster than NumPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from ..._support import ComplexArray, IntArray, RealArray, compile_cached

Propagation: TypeAlias = Callable[[ComplexArray, IntArray, RealArray], ComplexArray]


@cache
def compiled_propagation() -> Propagation | None:
    """The compiled function, or None without numba."""
    try:
        import numba  # noqa: F401
    except ImportError:
        return None
    signature = "void(int64[:, :, ::1], float64[:, ::1], float64[:, :, ::1], int64)"
    fill = compile_cached(_fill, signature, [], fastmath=True, error_model="numpy")

    def propagate(inputs: ComplexArray, edges: IntArray, angles: RealArray) -> ComplexArray:
        (starts, count), (rows, columns) = angles.shape, inputs.shape
        state = np.zeros((starts, rows, 1 + count, columns), dtype=complex)
        state[:, :, 0] = inputs
        flat = state.reshape(starts, rows, -1).view(float)
        fill(
            np.ascontiguousarray(edges, dtype=np.int64),
            np.ascontiguousarray(angles),
            flat,
            2 * columns,
        )
        return state

    return propagate


def _fill(edges: IntArray, angles: RealArray, state: RealArray, step: int) -> None:
    """Complex numbers are pairs of floats, and ``step`` floats make one set of columns."""
    rows, turns = state.shape[1], angles.shape[1] // 2
    width = turns - 2 * edges.shape[1]
    for start in range(len(state)):
        for turn in range(turns):
            gate, second = divmod(turn - width, 2)
            bit = 1 << (turn if gate < 0 else edges[start, gate, second])
            partner = 1 << edges[start, gate, 1] if gate >= 0 and not second else 0
            zc, zs = np.cos(angles[start, 2 * turn] / 2), np.sin(angles[start, 2 * turn] / 2)
            c, s = np.cos(angles[start, 2 * turn + 1] / 2), np.sin(angles[start, 2 * turn + 1] / 2)
            used = step * (1 + 2 * turn)
            for row in range(rows):
                if row & bit:
                    continue
                up, down = state[start, row], state[start, row | bit]
                # The CZ is folded into the first turn after it.
                dc, ds = (-zc, -zs) if row & partner else (zc, zs)
                for i in range(used // 2):
                    ur, ui = (
                        zc * up[2 * i] + zs * up[2 * i + 1],
                        zc * up[2 * i + 1] - zs * up[2 * i],
                    )
                    dr, di = (
                        dc * down[2 * i] - ds * down[2 * i + 1],
                        dc * down[2 * i + 1] + ds * down[2 * i],
                    )
                    up[2 * i], up[2 * i + 1] = c * ur - s * dr, c * ui - s * di
                    down[2 * i], down[2 * i + 1] = s * ur + c * dr, s * ui + c * di
                # The new derivatives are −i/2 times the tilted Z, and Y, applied to the columns.
                cos, sin = (c * c - s * s) / 2, c * s
                for i in range(0, step, 2):
                    ur, ui, dr, di = up[i], up[i + 1], down[i], down[i + 1]
                    z, y = used + i, used + step + i
                    up[z], up[z + 1] = cos * ui + sin * di, -cos * ur - sin * dr
                    down[z], down[z + 1] = sin * ui - cos * di, cos * dr - sin * ur
                    up[y], up[y + 1], down[y], down[y + 1] = -dr / 2, -di / 2, ur / 2, ui / 2
