"""``ansatz.propagate`` as scalar loops, which numba makes several times faster than NumPy."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._support import IntArray, RealArray, compile_cached


@cache
def compiled_propagation() -> Callable[[IntArray, RealArray, RealArray, int], None] | None:
    """``_propagate_in_place`` compiled, or None without numba."""
    signature = "void(int64[:, :, ::1], float64[:, ::1], float64[:, :, ::1], int64)"
    try:
        return compile_cached(
            _propagate_in_place, signature, [], fastmath=True, error_model="numpy"
        )
    except ImportError:
        return None


def _propagate_in_place(edges: IntArray, angles: RealArray, state: RealArray, step: int) -> None:
    """Apply each circuit to its inputs in ``state``, and fill in the derivatives behind them.

    Args:
        edges: Shape (S, k, 2).
        angles: Shape (S, P).
        state: Shape (S, 2ⁿ, (1 + P)·step). Each complex number is a pair of floats.
        step: The number 2m of floats that the inputs, or one derivative, take in a row.
    """
    rotations = angles.shape[1] // 2
    width = rotations - 2 * edges.shape[1]
    for start in range(len(state)):
        for rotation in range(rotations):
            # The first ``width`` rotations come before any CZ, and have a negative ``gate``.
            gate, second = divmod(rotation - width, 2)
            bit = 1 << (rotation if gate < 0 else edges[start, gate, second])
            # A CZ is folded into the first rotation after it, as a sign where both bits are 1.
            partner = 1 << edges[start, gate, 1] if gate >= 0 and not second else 0
            rz, ry = angles[start, 2 * rotation] / 2, angles[start, 2 * rotation + 1] / 2
            zc, zs = np.cos(rz), np.sin(rz)
            c, s = np.cos(ry), np.sin(ry)
            filled = step * (1 + 2 * rotation)
            for row in range(state.shape[1]):
                if row & bit:
                    continue
                # The two rows that the rotation mixes. Below, u and d stand for them, and r and i
                # for real and imaginary parts.
                up, down = state[start, row], state[start, row | bit]
                dc, ds = (-zc, -zs) if row & partner else (zc, zs)
                for i in range(filled // 2):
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
                # The two new derivatives are −i/2 times Ry·Z·Ry†, and times Y, on the outputs.
                cos, sin = (c * c - s * s) / 2, c * s
                for i in range(0, step, 2):
                    ur, ui, dr, di = up[i], up[i + 1], down[i], down[i + 1]
                    z, y = filled + i, filled + step + i
                    up[z], up[z + 1] = cos * ui + sin * di, -cos * ur - sin * dr
                    down[z], down[z + 1] = sin * ui - cos * di, cos * dr - sin * ur
                    up[y], up[y + 1], down[y], down[y + 1] = -dr / 2, -di / 2, ur / 2, ui / 2
