"""Other ways to the minimum-error success probability, each as an expert would write it."""

from functools import cache
from importlib.util import find_spec

import clarabel
import numpy as np
from scipy import sparse

# Row-major entries of a matrix, to its trace and Pauli components.
PAULI = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]]).T


@cache
def _cone_program(count):
    """All that does not depend on the states is built once, and not timed."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    constraints = sparse.csc_matrix(np.tile(-np.eye(4), (count, 1)))
    cones = [clarabel.SecondOrderConeT(4)] * count
    return sparse.csc_matrix((4, 4)), np.array([1.0, 0, 0, 0]), constraints, cones, settings


def direct_clarabel(states, priors):
    """Minimise a over a − pⱼ ≥ |b − cⱼ|: four variables, one cone per state."""
    if isinstance(states, list):
        states = np.array([state.data for state in states])
    quadratic, cost, constraints, cones, settings = _cone_program(len(states))
    offsets = (states.reshape(-1, 4) @ PAULI).real * -np.asarray(priors)[:, None]
    solver = clarabel.DefaultSolver(quadratic, cost, constraints, offsets.ravel(), cones, settings)
    return solver.solve().obj_val


def with_cvxpy(states, priors):
    """The dual SDP, by cvxpy's default solver."""
    import cvxpy

    gamma = cvxpy.Variable(np.shape(states[0]), hermitian=True)
    constraints = [gamma >> p * np.asarray(s) for p, s in zip(priors, states, strict=True)]
    return cvxpy.Problem(cvxpy.Minimize(cvxpy.real(cvxpy.trace(gamma))), constraints).solve()


def with_toqito(states, priors):
    from toqito.state_opt import state_distinguishability

    return state_distinguishability([np.asarray(state) for state in states], list(priors))[0]


def with_qics(states, priors):
    import qics
    from qics.vectorize import eye, mat_to_vec

    count, dim = len(states), len(states[0])
    cost = -np.vstack([mat_to_vec(p * s) for p, s in zip(priors, states, strict=True)])
    model = qics.Model(
        c=cost,
        A=sparse.hstack([sparse.csr_matrix(eye(dim, iscomplex=True))] * count, format="csr"),
        b=mat_to_vec(np.eye(dim, dtype=complex), compact=True),
        cones=[qics.cones.PosSemidefinite(dim, iscomplex=True) for _ in range(count)],
    )
    return -qics.Solver(model, verbose=0).solve()["p_obj"]


def installed(**peers):
    return {name: peer for name, peer in peers.items() if find_spec(name)}
