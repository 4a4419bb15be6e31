"""The best input for telling channels apart, with a reference system that is as small as possible.

An input that is entangled with a reference, and a measurement of output and reference, act on the
channels' Choi matrices Jⱼ as one *tester* (Chiribella, D'Ariano and Perinotti, Phys. Rev. Lett.
101, 180501, 2008). The best one solves

    maximise Σ pⱼ·Tr(JⱼTⱼ)  over  Tⱼ ≥ 0  with  Σ Tⱼ = σ ⊗ 1,

where σ is the transpose of the state that enters the channel. This is a ``Program`` in which the
sum of the effects may differ from the identity by X ⊗ 1, for any traceless X. A step of its solver
costs one Cholesky factorisation of order (input × output dimension)².

The reference needs as many dimensions as σ has rank, and the solver returns the largest rank of any
optimum. So smaller references are then tried, by BFGS on the input's amplitudes from a few random
starts, until one reaches the bound. That search is local, and may miss a smaller one.
"""

import numpy as np
import scipy

from .._support import ROUND_OFF, ComplexArray, RealArray
from ..quantum_info import MAX_CERTIFIED_GAP, dagger, factorize, hermitian, packed, unpacked
from .general import Program, is_unique, max_rank_optimum, maximize

# Random starts for each size of the reference.
STARTS = 4
# The success is quadratic at its maximum, so with this gradient it is exact to round-off.
BFGS_OPTIONS = {"gtol": 1e-8, "maxiter": 200}


def best_input(weighted_chois: ComplexArray, inputs: int) -> tuple[ComplexArray, float]:
    """Solve the problem above.

    Args:
        weighted_chois: The pⱼJⱼ, stacked, with the input as their leading tensor factor.
        inputs: The dimension of the input.

    Returns:
        The best pure state of reference and input, as a matrix with those two axes, and a success
        probability that no input exceeds.
    """
    outputs = weighted_chois.shape[1] // inputs
    free = None
    if inputs > 1:
        traceless = unpacked(scipy.linalg.null_space(np.eye(inputs).reshape(1, -1)).T)
        free = packed(np.kron(traceless, np.eye(outputs))) / np.sqrt(outputs)
    # The program's effects are the Tⱼ times the input's dimension. For a maximally mixed σ they
    # then sum to the identity.
    program = Program(weighted_chois / inputs, free=free)
    solution = max_rank_optimum(program)
    bound = program.value(solution.effects) + solution.gap

    total = solution.effects.sum(axis=0).reshape(inputs, outputs, inputs, outputs)
    sigma = np.einsum("aibi->ab", total) / (inputs * outputs)
    purification = dagger(factorize(sigma, 10 * ROUND_OFF))
    starts = 0 if is_unique(program, solution.effects) else STARTS
    amplitudes = _smallest_input(weighted_chois, purification, bound, starts)
    return amplitudes / np.linalg.norm(amplitudes), bound


def _smallest_input(
    chois: ComplexArray, amplitudes: ComplexArray, bound: float, starts: int
) -> ComplexArray:
    """An input that reaches the bound with fewer rows than ``amplitudes``, or else those.

    Their rows are ordered by falling weight. For each rising number of rows, the heaviest are tried
    first, and then the local optima that BFGS reaches from ``starts`` random mixtures of all.
    """
    from scipy.optimize import minimize  # slow to import, and no other solver needs it

    rng = np.random.default_rng(0)
    rank, inputs = amplitudes.shape
    for size in range(1, rank):
        vector = amplitudes[:size].ravel().view(float)
        for attempt in range(1 + starts):
            if attempt > 0:
                mixture = rng.normal(size=(size, 2 * rank)).view(complex) @ amplitudes
                start = (mixture / np.linalg.norm(mixture)).view(float).ravel()
                vector = minimize(
                    _loss, start, (chois, inputs), "BFGS", jac=True, options=BFGS_OPTIONS
                ).x
            # Most of the certified gap is left for the caller, who solves for the POVM again.
            if bound + _loss(vector, chois, inputs)[0] <= 0.3 * MAX_CERTIFIED_GAP:
                return vector.view(complex).reshape(size, inputs)
    return amplitudes


def _loss(vector: RealArray, chois: ComplexArray, inputs: int) -> tuple[float, RealArray]:
    """Minus the best success with an input, and its gradient.

    ``vector`` holds the real and imaginary parts of the amplitudes, and need not be normalised. The
    measurement is optimal, so its change does not enter the gradient.
    """
    norm = np.linalg.norm(vector)
    amplitudes = (vector / norm).view(complex).reshape(-1, inputs)
    outputs = chois.shape[1] // inputs
    # With A the amplitudes, the weighted output states are (A ⊗ 1)·pⱼJⱼ·(A ⊗ 1)†.
    lifted = np.kron(amplitudes, np.eye(outputs))
    left_products = lifted @ chois
    effects = maximize(Program(hermitian(left_products @ dagger(lifted)))).effects
    total = (effects @ left_products).sum(axis=0).reshape(-1, outputs, inputs, outputs)
    slope = np.einsum("aibi->ab", total)
    success = np.vdot(amplitudes, slope).real
    return -float(success), (2 * (success * amplitudes - slope) / norm).ravel().view(float)
