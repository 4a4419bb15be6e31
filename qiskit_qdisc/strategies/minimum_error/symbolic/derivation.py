"""The equations of ``kernel``, solved exactly. Round-off is no concern, so a Gram matrix serves."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ....solvers import uncertified
from .algebra import ZERO, Algebra, substitute
from .reading import Problem

AGREEMENT = 1e-9


def derive(
    problem: Problem, identified: tuple[int, ...], success: float
) -> tuple[sp.Expr, sp.ImmutableMatrix, sp.Tuple, sp.Tuple]:
    """Tr Γ, Γ, the effects and the conditions, given the numeric optimum at the problem's point."""
    p, algebra = problem.priors, problem.algebra
    c = [prior * vector for prior, vector in zip(p, problem.vectors, strict=True)]
    for prior in p:
        algebra.require(prior)
    origin, *others = identified
    edges = [(c[j] - c[origin]).applyfunc(algebra.tidy) for j in others]
    drops = [p[origin] - p[j] for j in others]
    if len(identified) == 1:
        a, weights = p[origin], []
    elif len(identified) == 2:
        length = algebra.sqrt(edges[0].dot(edges[0]))
        a = algebra.tidy((p[origin] + p[others[0]] + length) / 2)
        weights = [(1 - drops[0] / length) / 2]
        algebra.require(edges[0].dot(edges[0]) - drops[0] ** 2)
    else:
        a, weights = _solve_c2(edges, drops, p[origin], algebra)
    if not (defect := abs(algebra.value(a) - success)) <= AGREEMENT:
        raise uncertified(defect, AGREEMENT)
    b = sum((w * edge for w, edge in zip(weights, edges, strict=True)), c[origin])
    b = b.applyfunc(algebra.tidy)
    weights.insert(0, algebra.tidy(1 - sp.Add(*weights)))

    if len(identified) > 2:
        for j, weight in zip(identified, weights, strict=True):
            algebra.require(weight)
            algebra.require(a - p[j])
    for j in sorted(set(range(len(p))) - set(identified)):
        # Condition H1: the determinant and the trace of Γ − pⱼρⱼ.
        algebra.require((a - p[j]) ** 2 - (b - c[j]).dot(b - c[j]))
        algebra.require(a - p[j])

    effects = [sp.ImmutableMatrix.zeros(2)] * len(p)
    if len(identified) == 1:
        effects[origin] = sp.ImmutableMatrix.eye(2)
    elif len(identified) == 2:
        for j, sign in zip(identified, (-1, 1), strict=True):
            effects[j] = _operator(sp.S.Half, sign * edges[0] / (2 * length), algebra)
    else:
        total = algebra.tidy(
            sp.Add(*(w * (a - p[j]) for j, w in zip(identified, weights, strict=True)))
        )
        for j, weight in zip(identified, weights, strict=True):
            effects[j] = _operator(
                weight * (a - p[j]) / total, weight * (c[j] - b) / total, algebra
            )

    def restored(expression: Any) -> Any:
        return substitute(expression, problem.originals)

    return (
        restored(a),
        _operator(a / 2, b / 2, algebra).applyfunc(restored),
        sp.Tuple(*(effect.applyfunc(restored) for effect in effects)),
        sp.Tuple(*map(restored, _distinct(algebra.conditions))),
    )


def _solve_c2(
    edges: list[Any], drops: list[Any], origin_prior: Any, algebra: Algebra
) -> tuple[Any, list[Any]]:
    """Tr Γ and the weights λ of three or four states.

    With G the Gram matrix of the edges, the linear constraints are G·λ = h − r·d, and the quadratic
    is λ·G·λ = r².
    """
    size = len(edges)
    gram = [[algebra.tidy(edges[i].dot(edges[j])) for j in range(size)] for i in range(size)]
    cofactors = [[algebra.tidy(_cofactor(gram, i, j)) for j in range(size)] for i in range(size)]
    determinant = algebra.tidy(_dot(gram[0], cofactors[0]))
    h = [algebra.tidy((gram[i][i] - drops[i] ** 2) / 2) for i in range(size)]
    u, v = ([algebra.tidy(_dot(row, right)) for row in cofactors] for right in (h, drops))

    # leading·r² − 2·middle·r + constant = 0
    leading = algebra.tidy(_dot(drops, v) - determinant)
    middle, constant = algebra.tidy(_dot(drops, u)), algebra.tidy(_dot(h, u))
    discriminant = middle**2 - leading * constant
    if abs(algebra.value(leading)) < ZERO * abs(algebra.value(determinant)):
        r = constant / (middle + algebra.sqrt(discriminant))
        algebra.require(discriminant)
    elif algebra.tidy(leading * origin_prior**2 + 2 * middle * origin_prior + constant) == 0:
        # Tr Γ = 0, or r = −p₀, is one root, as in the paper's example. The other needs no radical.
        r = 2 * middle / leading + origin_prior
    else:
        radical = algebra.tidy(algebra.sqrt(discriminant) / leading)
        r = algebra.tidy(origin_prior + middle / leading) - radical - origin_prior
        algebra.require(discriminant)
    a = algebra.tidy(origin_prior + r)
    r = a - origin_prior
    return a, [algebra.tidy((u[i] - r * v[i]) / determinant) for i in range(size)]


def _dot(left: list[Any], right: list[Any]) -> Any:
    return sp.Add(*(x * y for x, y in zip(left, right, strict=True)))


def _cofactor(matrix: list[list[Any]], i: int, j: int) -> Any:
    """Written out, because SymPy's own determinants simplify without a time limit."""
    if len(matrix) == 2:
        return (-1) ** (i + j) * matrix[1 - i][1 - j]
    up, down = matrix[(i + 1) % 3], matrix[(i + 2) % 3]
    return up[(j + 1) % 3] * down[(j + 2) % 3] - up[(j + 2) % 3] * down[(j + 1) % 3]


def _operator(w: Any, m: Any, algebra: Algebra) -> Any:
    """w + m·σ."""
    top, bottom, x, y = map(algebra.tidy, (w + m[2], w - m[2], m[0], m[1]))
    return sp.ImmutableMatrix([[top, x - sp.I * y], [x + sp.I * y, bottom]])


def _distinct(conditions: list[Any]) -> list[Any]:
    """Without repeats, and without what a strict inequality already says."""
    relations = list(dict.fromkeys(c for c in conditions if c.is_Relational))
    strict = {c.gts - c.lts for c in relations if isinstance(c, sp.Gt | sp.Lt)}

    def implied(c: Any) -> bool:
        if isinstance(c, sp.Ne):
            return c.lhs in strict or -c.lhs in strict
        return isinstance(c, sp.Ge | sp.Le) and c.gts - c.lts in strict

    return [c for c in relations if not implied(c)]
