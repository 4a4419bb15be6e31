"""Validate, solve and certify the rows of a batch, in plain Python that numba can compile."""

from __future__ import annotations

from typing import Any

from ...quantum_info import ROUNDING, SILENT, read_qubit
from .kernel import certificate, effects_h3, size
from .pivoting import CERTIFIED, farthest, search, tied


def solve_rows(
    states: Any,
    priors: Any,
    floor: float,
    scratch: Any,
    rivals: Any,
    success: Any,
    gap: Any,
    gamma: Any,
    identified: Any,
) -> tuple[int, int, int]:
    """Fill the outputs. All arrays are flat, with complex numbers as pairs of floats.

    Args:
        states: The matrices of every row, or of one row that serves for all.
        priors: Likewise.
        floor: See ``repair.noise_floor``.
        scratch: Room for the balls of one row.
        rivals: Room for ``pivoting.search``.
        success: Output.
        gap: Output.
        gamma: Output.
        identified: Output, all False on entry.

    Returns:
        The first row that is invalid or uncertified (or −1), the row that needed the largest
        repair beyond round-off (or −1), and the number of such rows.
    """
    p, x, y, z = scratch
    count = len(p)
    state_step = 8 * count if len(states) > 8 * count else 0
    prior_step = count if len(priors) > count else 0
    worst_row, worst_defect, repaired = -1, SILENT, 0
    for row in range(len(success)):
        total = 0.0
        for j in range(count):
            prior = priors[row * prior_step + j]
            if not prior >= -SILENT:
                return row, worst_row, repaired
            p[j] = max(prior, 0.0)
            total += p[j]
        defect = abs(total - 1.0)
        if defect > ROUNDING:
            return row, worst_row, repaired
        start = 0
        for j in range(count):
            at = row * state_step + 8 * j
            rx, ry, rz, flaw = read_qubit(
                complex(states[at], states[at + 1]),
                complex(states[at + 2], states[at + 3]),
                complex(states[at + 4], states[at + 5]),
                complex(states[at + 6], states[at + 7]),
                floor,
            )
            defect = max(defect, flaw)
            prior = p[j] / total
            p[j], x[j], y[j], z[j] = prior, prior * rx, prior * ry, prior * rz
            if prior > p[start]:
                start = j
        if defect > SILENT:
            if defect > ROUNDING:
                return row, worst_row, repaired
            repaired += 1
            if defect > worst_defect:
                worst_row, worst_defect = row, defect

        (_, subset, weights, b), a = search(scratch, start, p[start], rivals, farthest, tied)
        effects = effects_h3(scratch, subset, weights)
        value, defect = certificate(scratch, subset, effects, a)
        if not defect <= CERTIFIED:
            return row, worst_row, repaired
        success[row], gap[row] = min(value, 1.0), max(a - value, 0.0)
        for slot in range(size(subset)):
            identified[row * count + subset[slot]] = effects[slot][0] > 0.0
        at = 8 * row
        gamma[at], gamma[at + 1] = 0.5 * (a + b[2]), 0.0
        gamma[at + 2], gamma[at + 3] = 0.5 * b[0], -0.5 * b[1]
        gamma[at + 4], gamma[at + 5] = 0.5 * b[0], 0.5 * b[1]
        gamma[at + 6], gamma[at + 7] = 0.5 * (a - b[2]), 0.0
    return -1, worst_row, repaired
