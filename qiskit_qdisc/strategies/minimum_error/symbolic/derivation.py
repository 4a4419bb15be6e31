"""Solve the Γ⁻¹ equations exactly, once it is known which states are identified.

The equations, their source and the notation are those of ``solvers/qubit/kernel.py``. With
Γ = (a + b·σ)/2 and pⱼρⱼ = (pⱼ + cⱼ·σ)/2, each identified state satisfies a = pⱼ + |b − cⱼ|, and
b = Σ λⱼcⱼ with Σ λⱼ = 1. Relative to the first of them, the origin, a state has the *edge*
eⱼ = cⱼ − c₀ and the *drop* dⱼ = p₀ − pⱼ. Nothing iterates, and nearly all the time goes into
simplifying. Tr Γ is checked against the numeric optimum at the problem's point.

``simplifier.require(x)`` records x ≥ 0 as a condition for the formulas to hold.
"""

from typing import Any

import sympy as sp

from ...._support import NEGLIGIBLE
from ....quantum_info import MAX_CERTIFIED_GAP
from ....solvers import uncertified
from .algebra import Simplifier, substitute
from .reading import ExactEnsemble


def derive(
    problem: ExactEnsemble, identified: tuple[int, ...], success: float
) -> tuple[sp.Expr, sp.ImmutableMatrix, sp.Tuple, sp.Tuple]:
    """Tr Γ, Γ, the effects and the conditions, given the numeric optimum at the problem's point."""
    p = problem.priors
    simplifier = problem.simplifier
    c = [prior * vector for prior, vector in zip(p, problem.bloch_vectors, strict=True)]
    for prior in p:
        simplifier.require(prior)
    origin, *others = identified
    edges = [(c[j] - c[origin]).applyfunc(simplifier.simplify) for j in others]
    drops = [p[origin] - p[j] for j in others]
    if len(identified) == 1:  # guess without measuring
        a, weights = p[origin], []
    elif len(identified) == 2:  # Helstrom's formula
        length = simplifier.sqrt(edges[0].dot(edges[0]))
        a = simplifier.simplify((p[origin] + p[others[0]] + length) / 2)
        weights = [(1 - drops[0] / length) / 2]
        simplifier.require(edges[0].dot(edges[0]) - drops[0] ** 2)
    else:
        a, weights = _solve_c2(edges, drops, p[origin], simplifier)
    defect = abs(simplifier.value(a) - success)
    if not defect <= MAX_CERTIFIED_GAP:
        raise uncertified(defect, MAX_CERTIFIED_GAP)
    b = sum((w * edge for w, edge in zip(weights, edges, strict=True)), c[origin])
    b = b.applyfunc(simplifier.simplify)
    weights.insert(0, simplifier.simplify(1 - sp.Add(*weights)))

    # The region: no effect has a negative weight, and Γ ≥ pⱼρⱼ holds for the other states too.
    if len(identified) > 2:
        for j, weight in zip(identified, weights, strict=True):
            simplifier.require(weight)
            simplifier.require(a - p[j])
    for j in sorted(set(range(len(p))) - set(identified)):
        # Condition H1: the determinant and the trace of Γ − pⱼρⱼ.
        simplifier.require((a - p[j]) ** 2 - (b - c[j]).dot(b - c[j]))
        simplifier.require(a - p[j])

    effects = [sp.ImmutableMatrix.zeros(2)] * len(p)
    if len(identified) == 1:
        effects[origin] = sp.ImmutableMatrix.eye(2)
    elif len(identified) == 2:
        for j, sign in zip(identified, (-1, 1), strict=True):
            effects[j] = _operator(sp.S.Half, sign * edges[0] / (2 * length), simplifier)
    else:  # condition H3: πⱼ ∝ λⱼ(|cⱼ − b| + (cⱼ − b)·σ), where |cⱼ − b| = a − pⱼ
        total = simplifier.simplify(
            sp.Add(*(w * (a - p[j]) for j, w in zip(identified, weights, strict=True)))
        )
        for j, weight in zip(identified, weights, strict=True):
            effects[j] = _operator(
                weight * (a - p[j]) / total, weight * (c[j] - b) / total, simplifier
            )

    def restored(expression: Any) -> Any:
        return substitute(expression, problem.originals)

    return (
        restored(a),
        _operator(a / 2, b / 2, simplifier).applyfunc(restored),
        sp.Tuple(*(effect.applyfunc(restored) for effect in effects)),
        sp.Tuple(*map(restored, _distinct(simplifier.conditions))),
    )


def _solve_c2(
    edges: list[Any], drops: list[Any], origin_prior: Any, simplifier: Simplifier
) -> tuple[Any, list[Any]]:
    """Tr Γ and the weights λ of three or four states.

    With r = a − p₀, G the Gram matrix of the edges and hⱼ = (Gⱼⱼ − dⱼ²)/2, the linear constraints
    are G·λ = h − r·d, and the quadratic is λ·G·λ = r². Round-off is no concern, so Cramer's rule
    serves: λ = (u − r·v)/det G.
    """
    size = len(edges)
    # SymPy's determinants simplify without a time limit, so the cofactors are taken as cross
    # products of rows. The identity pads G to 3 × 3 for that.
    gram = sp.eye(3)
    gram[:size, :size] = sp.Matrix(
        size, size, lambda i, j: simplifier.simplify(edges[i].dot(edges[j]))
    )
    cofactors = sp.Matrix([gram.row((i + 1) % 3).cross(gram.row((i + 2) % 3)) for i in range(3)])
    cofactors = cofactors[:size, :size].applyfunc(simplifier.simplify)
    determinant = simplifier.simplify(gram[0, :size].dot(cofactors.row(0)))
    h = sp.Matrix([simplifier.simplify((gram[i, i] - drops[i] ** 2) / 2) for i in range(size)])
    u = (cofactors * h).applyfunc(simplifier.simplify)
    v = (cofactors * sp.Matrix(drops)).applyfunc(simplifier.simplify)

    # leading·r² − 2·middle·r + constant = 0
    leading = simplifier.simplify(v.dot(drops) - determinant)
    middle = simplifier.simplify(u.dot(drops))
    constant = simplifier.simplify(u.dot(h))
    discriminant = middle**2 - leading * constant
    if abs(simplifier.value(leading)) < NEGLIGIBLE * abs(simplifier.value(determinant)):
        # The equation is linear at the point. This form of the root stays finite there.
        r = constant / (middle + simplifier.sqrt(discriminant))
        simplifier.require(discriminant)
    elif simplifier.simplify(leading * origin_prior**2 + 2 * middle * origin_prior + constant) == 0:
        # Tr Γ = 0, or r = −p₀, is one root, as in the paper's example. The other needs no radical.
        r = 2 * middle / leading + origin_prior
    else:
        # This root is the least r ≥ 0, as in the kernel. It is Tr Γ = p₀ + r that simplifies well.
        radical = simplifier.simplify(simplifier.sqrt(discriminant) / leading)
        r = simplifier.simplify(origin_prior + middle / leading) - radical - origin_prior
        simplifier.require(discriminant)
    a = simplifier.simplify(origin_prior + r)
    r = a - origin_prior
    return a, [simplifier.simplify((u[i] - r * v[i]) / determinant) for i in range(size)]


def _operator(w: Any, m: Any, simplifier: Simplifier) -> Any:
    """The 2 × 2 matrix w + m·σ."""
    top, bottom, x, y = map(simplifier.simplify, (w + m[2], w - m[2], m[0], m[1]))
    return sp.ImmutableMatrix([[top, x - sp.I * y], [x + sp.I * y, bottom]])


def _distinct(conditions: list[Any]) -> list[Any]:
    """The conditions without repeats, trivial ones, and those implied by a strict inequality."""
    relations = list(dict.fromkeys(c for c in conditions if c.is_Relational))
    strict = {c.gts - c.lts for c in relations if isinstance(c, sp.Gt | sp.Lt)}

    def implied(c: Any) -> bool:
        if isinstance(c, sp.Ne):
            return c.lhs in strict or -c.lhs in strict
        return isinstance(c, sp.Ge | sp.Le) and c.gts - c.lts in strict

    return [c for c in relations if not implied(c)]
