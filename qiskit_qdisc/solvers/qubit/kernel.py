"""The Γ⁻¹ construction, which gives the minimum-error measurement of qubit states in closed form.

The problem is to maximise Σ pⱼ Tr(ρⱼπⱼ) over measurements {πⱼ}. Its dual is to minimise Tr Γ
subject to Helstrom's condition H1, Γ ≥ pⱼρⱼ for all j. The method, and the labels H1, H3, C1 and C2
of its equations, are from G. Weir, S. M. Barnett and S. Croke, "Optimal discrimination of
single-qubit mixed states", Phys. Rev. A 96, 022312 (2017),
https://doi.org/10.1103/PhysRevA.96.022312.

Write Γ = (a + b·σ)/2 and pⱼρⱼ = (pⱼ + cⱼ·σ)/2. H1 then reads a ≥ pⱼ + |b − cⱼ|: the ball of radius
a about b encloses the ball of radius pⱼ about cⱼ. The right side is called the *reach* of ball j.
Nothing here needs pⱼ ≥ |cⱼ|, so any Hermitian operators do.

At most four states need to be *identified*, that is, to have an effect other than zero. Given such
a subset, ``candidate`` finds Γ from one quadratic equation, in constant time and without iterating.
The subset's first state is its *origin*, with index 0 in the formulas. ``pivoting`` chooses the
subset.

This module and ``pivoting`` run as they stand for one ensemble and are compiled by numba for a
batch. They keep to floats, ints and tuples of fixed length, which is why they are written out by
component.
"""

from collections.abc import Sequence
from math import inf, nan, sqrt
from typing import Final, TypeAlias

from ..._support import ROUND_OFF, TINY
from ...quantum_info import Columns, Quad

Vector = tuple[float, float, float]
# The columns p, cx, cy and cz, each with one entry for every state.
Balls: TypeAlias = Columns
# The indices of one to four states, padded with −1.
Subset = tuple[int, int, int, int]
# For each member of a subset, (w, mx, my, mz) of its effect w + m·σ.
Effects = tuple[Quad, Quad, Quad, Quad]
# A measurement: its success probability, its states, their weights λ, and b = Σ λⱼcⱼ. A named tuple
# would slow the search down, so the positions have names instead.
Candidate = tuple[float, Subset, Quad, Vector]
VALUE: Final = 0
SUBSET: Final = 1
WEIGHTS: Final = 2
CENTER: Final = 3

NO_EFFECT = (0.0, 0.0, 0.0, 0.0)
NO_SOLUTION = (nan, nan, nan, nan)

# Stands in for a leading coefficient of exactly 0, so that a root at a pole is as huge as beside it
# and still finite. It is about the spacing of the floats just below 1.
BESIDE_POLE = 1e-16


def size(subset: Subset) -> int:
    """The number of states in a subset."""
    if subset[2] < 0:
        return 1 if subset[1] < 0 else 2
    return 3 if subset[3] < 0 else 4


def largest_first(p: Sequence[float], subset: Subset) -> Subset:
    """Lead with the largest prior: from any other origin, a dominant prior costs accuracy."""
    i, j, k, m = subset
    if j >= 0 and p[j] > p[i]:
        i, j = j, i
    if k >= 0 and p[k] > p[i]:
        i, k = k, i
    if m >= 0 and p[m] > p[i]:
        i, m = m, i
    return i, j, k, m


def reach(balls: Balls, j: int, b: Vector) -> float:
    """The least a for which Γ ≥ pⱼρⱼ."""
    p, x, y, z = balls
    dx, dy, dz = x[j] - b[0], y[j] - b[1], z[j] - b[2]
    return p[j] + sqrt(dx * dx + dy * dy + dz * dz)


def edge(balls: Balls, origin: int, j: int) -> Quad:
    """The differences p₀ − pⱼ and cⱼ − c₀."""
    p, x, y, z = balls
    return p[origin] - p[j], x[j] - x[origin], y[j] - y[origin], z[j] - z[origin]


def solve_c2(balls: Balls, subset: Subset, other_root: bool) -> Quad:
    """Solve the paper's constraint C2 (C1 for pure states) on two to four states.

    With r = a − p₀, x = b − c₀ and edges (d, e), C2 is |x − e| = r + d, squared. Subtracting the
    origin's, |x|² = r², leaves the linear x·e = (e² − d²)/2 − r·d. The paper's extra constraint
    puts x in the span of the edges. In an orthonormal frame of that span x = u + r·v, and
    |x|² = r² is the one quadratic. The frame comes from Gram–Schmidt, and r11 to r33 are the
    entries of its triangular factor. ``other_root`` is passed to ``quadratic_root``.

    Returns:
        r and the weights λ₁, λ₂, λ₃ of x = Σ λⱼeⱼ, or NaN where no real solution is fixed.
    """
    origin, j, k, m = subset
    d1, ax, ay, az = edge(balls, origin, j)
    r11 = sqrt(ax * ax + ay * ay + az * az)
    if r11 < TINY:
        return NO_SOLUTION
    if k < 0:
        r = 0.5 * (r11 - d1)  # Helstrom's formula
        return r, r / r11, 0.0, 0.0
    ax, ay, az = ax / r11, ay / r11, az / r11
    u1, v1 = 0.5 * (r11 - d1) * (r11 + d1) / r11, -d1 / r11

    d2, bx, by, bz = edge(balls, origin, k)
    length = sqrt(bx * bx + by * by + bz * bz)
    r12 = 0.0
    for _ in range(2):  # one pass leaves nearly parallel edges short of orthogonal
        along = ax * bx + ay * by + az * bz
        bx, by, bz = bx - along * ax, by - along * ay, bz - along * az
        r12 += along
    r22 = sqrt(bx * bx + by * by + bz * bz)
    if r22 < TINY:
        return NO_SOLUTION
    u2, v2 = (0.5 * (length - d2) * (length + d2) - r12 * u1) / r22, (-d2 - r12 * v1) / r22

    r13, r23, r33, u3, v3 = 0.0, 0.0, 1.0, 0.0, 0.0
    if m >= 0:
        bx, by, bz = bx / r22, by / r22, bz / r22
        d3, cx, cy, cz = edge(balls, origin, m)
        length = sqrt(cx * cx + cy * cy + cz * cz)
        r13, r23 = ax * cx + ay * cy + az * cz, bx * cx + by * cy + bz * cz
        r33 = (ay * bz - az * by) * cx + (az * bx - ax * bz) * cy + (ax * by - ay * bx) * cz
        if abs(r33) < TINY:
            return NO_SOLUTION
        u3 = (0.5 * (length - d3) * (length + d3) - r13 * u1 - r23 * u2) / r33
        v3 = (-d3 - r13 * v1 - r23 * v2) / r33

    r = quadratic_root((u1, u2, u3), (v1, v2, v3), other_root)
    l3 = (u3 + r * v3) / r33
    l2 = (u2 + r * v2 - r23 * l3) / r22
    return r, (u1 + r * v1 - r12 * l2 - r13 * l3) / r11, l2, l3


def quadratic_root(u: Vector, v: Vector, other_root: bool) -> float:
    """Solve |u + r·v|² = r² without cancellation: the least root r ≥ 0, if there is one.

    With ``other_root`` the second root is returned. Roots that are not real give NaN.
    """
    uu = u[0] * u[0] + u[1] * u[1] + u[2] * u[2]
    uv = u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
    wx, wy, wz = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    discriminant = uu - (wx * wx + wy * wy + wz * wz)
    if not discriminant >= -ROUND_OFF * uu:  # round-off can take a double root below zero
        return nan
    discriminant = max(discriminant, 0.0)
    root = -sqrt(discriminant) if other_root else sqrt(discriminant)
    if root * uv <= 0.0 and root != uv:
        return uu / (root - uv)
    leading = 1.0 - (v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
    return (root + uv) / (leading or BESIDE_POLE)


def offset(balls: Balls, subset: Subset, weights: Quad) -> Vector:
    """x = b − c₀ = Σ λⱼeⱼ."""
    _, x, y, z = balls
    origin = subset[0]
    bx = by = bz = 0.0
    for slot in range(1, size(subset)):
        j, weight = subset[slot], weights[slot]
        bx += weight * (x[j] - x[origin])
        by += weight * (y[j] - y[origin])
        bz += weight * (z[j] - z[origin])
    return bx, by, bz


def candidate(balls: Balls, members: Subset) -> Candidate:
    """The measurement that identifies ``members``.

    Negative weights are cut to zero, and b is taken from the weights that remain. Every candidate
    is then a real measurement with a real Γ, and a wrong subset shows only in the gap between
    the two, so no threshold on a determinant is needed.
    """
    p, x, y, z = balls
    subset = largest_first(p, members)
    origin = subset[0]
    center = (x[origin], y[origin], z[origin])
    if subset[1] < 0:  # the paper's no-measurement strategy
        return p[origin], subset, (1.0, 0.0, 0.0, 0.0), center
    r, l1, l2, l3 = solve_c2(balls, subset, False)
    l0 = 1.0 - l1 - l2 - l3
    if not (r > 0.0 and abs(l0) < inf):
        return -inf, subset, NO_EFFECT, center
    if l0 < 0.0 or l1 < 0.0 or l2 < 0.0 or l3 < 0.0:
        l0, l1, l2, l3 = max(l0, 0.0), max(l1, 0.0), max(l2, 0.0), max(l3, 0.0)
        total = l0 + l1 + l2 + l3
        l0, l1, l2, l3 = l0 / total, l1 / total, l2 / total, l3 / total
    weights = (l0, l1, l2, l3)
    bx, by, bz = offset(balls, subset, weights)

    # The effects have weights λⱼ|cⱼ − b|, and achieve the mean reach under those weights.
    nearest = sqrt(bx * bx + by * by + bz * bz)
    total = l0 * nearest
    gain = total * nearest
    for slot in range(1, size(subset)):
        d, ex, ey, ez = edge(balls, origin, subset[slot])
        ex, ey, ez = ex - bx, ey - by, ez - bz
        distance = sqrt(ex * ex + ey * ey + ez * ez)
        total += weights[slot] * distance
        gain += weights[slot] * distance * (distance - d)
    # At a solution no state is nearer to b than the origin. Far below that, the weights are noise.
    value = p[origin] + gain / total if total > 0.5 * nearest + TINY else -inf
    return value, subset, weights, (center[0] + bx, center[1] + by, center[2] + bz)


def direction(balls: Balls, origin: int, j: int, weight: float, x: Vector) -> Quad:
    """The unnormalised effect (|m|, mx, my, mz) of state j, where m = λⱼ(cⱼ − b)."""
    if j < 0:
        return NO_EFFECT
    _, ex, ey, ez = edge(balls, origin, j)
    mx, my, mz = weight * (ex - x[0]), weight * (ey - x[1]), weight * (ez - x[2])
    return sqrt(mx * mx + my * my + mz * mz), mx, my, mz


def effects_h3(balls: Balls, subset: Subset, weights: Quad) -> Effects:
    """The effects by condition H3: each lies in the kernel of Γ − pⱼρⱼ, along cⱼ − b."""
    i, j, k, m = subset
    if j < 0:
        return (1.0, 0.0, 0.0, 0.0), NO_EFFECT, NO_EFFECT, NO_EFFECT
    x = offset(balls, subset, weights)
    e0, e1 = direction(balls, i, i, weights[0], x), direction(balls, i, j, weights[1], x)
    e2, e3 = direction(balls, i, k, weights[2], x), direction(balls, i, m, weights[3], x)
    s = 1.0 / (e0[0] + e1[0] + e2[0] + e3[0])
    return (
        (s * e0[0], s * e0[1], s * e0[2], s * e0[3]),
        (s * e1[0], s * e1[1], s * e1[2], s * e1[3]),
        (s * e2[0], s * e2[1], s * e2[2], s * e2[3]),
        (s * e3[0], s * e3[1], s * e3[2], s * e3[3]),
    )


def certificate(balls: Balls, subset: Subset, effects: Effects, a: float) -> tuple[float, float]:
    """Check effects against Tr Γ = a, the largest reach, trusting nothing about their origin.

    Returns:
        Their success probability by Born's rule, and the summed defects in positivity, completeness
        and the gap to Tr Γ. A NaN anywhere makes the defect NaN.
    """
    p, x, y, z = balls
    achieved = negativity = sw = sx = sy = sz = 0.0
    for slot in range(size(subset)):
        j = subset[slot]
        w, mx, my, mz = effects[slot]
        achieved += w * p[j] + mx * x[j] + my * y[j] + mz * z[j]
        negativity = max(negativity, sqrt(mx * mx + my * my + mz * mz) - w)
        sw, sx, sy, sz = sw + w, sx + mx, sy + my, sz + mz
    return achieved, abs(a - achieved) + negativity + abs(sw - 1.0) + abs(sx) + abs(sy) + abs(sz)
