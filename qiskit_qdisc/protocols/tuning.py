"""The best angles of a short circuit, for a problem whose constraints are inequalities.

With the gates and the meaning of each bit string fixed, the effects πₖ are functions of the angles:

    maximise Σ Tr(Aₖπₖ) + t  under  Σ Tr(Bₘₖπₖ) + aₘ·t ≤ limitₘ  (see ``LinearConstraints``).

SciPy's sequential least squares programming (``scipy.optimize.minimize``, method "SLSQP") finds a
local optimum from each of several starts. A step costs one pass through the circuit with its
derivatives, and a dense quadratic program in the angles.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._support import NEGLIGIBLE, ComplexArray, RealArray
from ..circuits import Ansatz, Fit, propagate
from ..solvers import LinearConstraints, Program

RANDOM_STARTS = 24
# With more angles than this, the starts together would take longer than the search itself.
MAX_ANGLES = 40
# SLSQP stops when the objective and the constraints are settled to "ftol". That is set far below
# the breach that a circuit is allowed.
SLSQP_OPTIONS = {"ftol": NEGLIGIBLE / 10, "maxiter": 60}


def tuned(program: Program, inputs: ComplexArray, fits: Sequence[Fit]) -> list[Fit]:
    """Local optima from ``fits``, and from random angles and answers on the same gates.

    Args:
        program: The problem. There are no results unless all its constraints are inequalities.
        inputs: The basis of its span as states of the circuit's qubits, shape (2ⁿ, m).
        fits: Circuits with equally many gates.
    """
    constraints = program.conditions
    if not isinstance(constraints, LinearConstraints) or constraints.exact:
        return []
    if program.projectors is not None or len(fits[0].ansatz.angles) > MAX_ANGLES:
        return []
    rng, starts = np.random.default_rng(0), list(fits)
    answers, strings = len(program.weights), len(inputs)
    for turn in range(RANDOM_STARTS):
        # Every answer gets a bit string, if there are enough, and the others are assigned freely.
        assigned = np.append(rng.permutation(answers), rng.integers(answers, size=strings))
        outcome_map = rng.permutation(assigned[:strings])
        edges, angles = fits[turn % len(fits)].ansatz
        starts.append(Fit(0.0, Ansatz(edges, rng.uniform(-np.pi, np.pi, len(angles))), outcome_map))
    return [_local_optimum(program.weights, constraints, inputs, start) for start in starts]


def _local_optimum(
    weights: ComplexArray, constraints: LinearConstraints, inputs: ComplexArray, start: Fit
) -> Fit:
    """The unknowns are the angles and then t. Row 0 of all that follows is the objective."""
    from scipy.optimize import minimize  # it is slow to import

    edges = np.array(start.ansatz.edges, dtype=np.int64).reshape(1, -1, 2)
    operators = np.concatenate([weights[None], constraints.operators])[:, start.outcome_map]
    slopes_by_t = np.zeros(len(operators))
    if constraints.shares is not None:
        slopes_by_t = np.append(1.0, constraints.shares)

    @lru_cache(1)  # SLSQP asks for four things at each point
    def values_and_gradients(point: tuple[float, ...]) -> tuple[RealArray, RealArray]:
        *angles, t = point
        rows = propagate(inputs, edges, np.array([angles]))[0]
        products = np.einsum("sna,csab,sb->cn", rows, operators, rows[:, 0].conj()).real
        return products[:, 0] + t * slopes_by_t, np.column_stack([2 * products[:, 1:], slopes_by_t])

    optimum = minimize(
        lambda x: -values_and_gradients(tuple(x))[0][0],
        np.append(start.ansatz.angles, 0.0),
        jac=lambda x: -values_and_gradients(tuple(x))[1][0],
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda x: constraints.limits - values_and_gradients(tuple(x))[0][1:],
            "jac": lambda x: -values_and_gradients(tuple(x))[1][1:],
        },
        options=SLSQP_OPTIONS,
    )
    return start._replace(ansatz=Ansatz(start.ansatz.edges, optimum.x[:-1]))
