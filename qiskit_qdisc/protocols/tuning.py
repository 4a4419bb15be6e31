"""The best angles of a short circuit, for a problem whose conditions are inequalities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from .._support import ComplexArray, RealArray
from ..circuits import Ansatz, Fit, propagate
from ..solvers import LinearConstraints, Program

FRESH_STARTS, MAX_ANGLES = 24, 40


def tuned(program: Program, inputs: ComplexArray, fits: Sequence[Fit]) -> Iterator[Fit]:
    """Local optima from ``fits``, and from random angles and answers on the same gates."""
    figures = program.conditions
    if (
        not isinstance(figures, LinearConstraints)
        or figures.exact
        or program.projectors is not None
    ):
        return
    if len(fits[0].ansatz.angles) > MAX_ANGLES:
        return
    rng, starts = np.random.default_rng(0), list(fits)
    for turn in range(FRESH_STARTS):
        edges, angles = fits[turn % len(fits)].ansatz
        outcome_map = rng.permutation(
            np.append(
                rng.permutation(len(program.weights)),
                rng.integers(len(program.weights), size=len(inputs)),
            )[: len(inputs)]
        )
        starts.append(Fit(0.0, Ansatz(edges, rng.uniform(-np.pi, np.pi, len(angles))), outcome_map))
    for start in starts:
        yield _climbed(
            np.concatenate([program.weights[None], figures.operators]), figures, inputs, start
        )


def _climbed(
    operators: ComplexArray, figures: LinearConstraints, inputs: ComplexArray, start: Fit
) -> Fit:
    """The unknowns are the angles and t. The first of ``operators`` are the objective's."""
    edges = np.array(start.ansatz.edges, dtype=np.int64).reshape(1, -1, 2)
    shares = np.zeros(len(figures.limits)) if figures.shares is None else figures.shares
    by_t, owned = np.append(float(shares.any()), shares), operators[:, start.outcome_map]

    @lru_cache(1)
    def values_and_slopes(point: bytes) -> tuple[RealArray, RealArray]:
        unknowns = np.frombuffer(point).copy()
        state = propagate(inputs, edges, unknowns[None, :-1])[0]
        products = np.einsum("sna,csab,sb->cn", state, owned, state[:, 0].conj()).real
        return products[:, 0] + unknowns[-1] * by_t, np.column_stack([2 * products[:, 1:], by_t])

    found = minimize(
        lambda x: tuple(-part[0] for part in values_and_slopes(x.tobytes())),
        np.append(start.ansatz.angles, 0.0),
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda x: figures.limits - values_and_slopes(x.tobytes())[0][1:],
            "jac": lambda x: -values_and_slopes(x.tobytes())[1][1:],
        },
        options={"ftol": 1e-13, "maxiter": 60},
    )
    return start._replace(ansatz=Ansatz(start.ansatz.edges, found.x[:-1]))
