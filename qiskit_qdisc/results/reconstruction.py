"""The likeliest POVM for a table of counts, and how near it is to an ideal one."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._support import ComplexArray, IntArray, RealArray
from ..quantum_info import complete, dagger, factorize, from_factors, packed, unpacked
from .statistics import Z95

MAX_DIM = 16
# The log-likelihood, per shot, that the barrier may still cost at the end.
ACCURACY = 1e-11


def fixes_a_povm(states: ComplexArray) -> bool:
    """Whether the states span all Hermitian matrices."""
    return bool(np.linalg.matrix_rank(packed(states), 1e-8) == states.shape[1] ** 2)


def likeliest_effects(states: ComplexArray, counts: IntArray) -> ComplexArray:
    """Maximise Σ nⱼₖ log Tr(ρⱼEₖ), by Newton's method along a logarithmic barrier."""
    (_, dim, _), size = states.shape, counts.shape[1]
    born, shares = packed(states), counts.T / counts.sum()
    units = unpacked(np.eye(dim**2))
    effects = np.tile(np.eye(dim, dtype=complex) / size, (size, 1, 1))

    def merit(effects: ComplexArray, barrier: float) -> float:
        values = np.linalg.eigvalsh(effects)
        if values.min() <= 0:
            return -np.inf
        chances = np.maximum(packed(effects) @ born.T, 1e-300)
        return float((shares * np.log(chances)).sum() + barrier * np.log(values).sum())

    barrier = 0.1 / (size * dim)
    while barrier * size * dim > ACCURACY:
        for _ in range(50):
            # In the coordinates where each effect is the identity, the barrier's Hessian is too.
            roots = np.linalg.cholesky(effects)[:, None]
            frames = packed(roots @ units @ dagger(roots))
            seen, chances = frames @ born.T, packed(effects) @ born.T
            gradients = (seen @ (shares / chances)[:, :, None])[..., 0] + barrier * packed(
                np.eye(dim)
            )
            hessians = seen * (shares / chances**2)[:, None] @ seen.swapaxes(
                1, 2
            ) + barrier * np.eye(dim**2)
            missing = packed(np.eye(dim) - effects.sum(axis=0))
            steps = _constrained(hessians, gradients, frames, missing)
            gain, length = float(np.einsum("ka,kab,kb", steps, hessians, steps)), 1.0
            change, before = (
                unpacked(np.einsum("ka,kab->kb", steps, frames)),
                merit(effects, barrier),
            )
            while length > 1e-9 and merit(effects + length * change, barrier) < before - 1e-14:
                length /= 2
            effects = effects + (length > 1e-9) * length * change
            if gain < barrier / 10 or length <= 1e-9:
                break
        barrier /= 10
    return complete(factorize(effects, 0.0))


def fidelity_with(ideal: ComplexArray, effects: ComplexArray) -> tuple[float, ComplexArray]:
    """(Σₖ Tr √(√Eₖ Fₖ √Eₖ) / d)², and its gradient in the Fₖ."""
    roots, dim = factorize(ideal, 1e-12), ideal.shape[1]
    values, vectors = np.linalg.eigh(dagger(roots) @ effects @ roots)
    present = values > 1e-14
    overlap = float(np.sqrt(values[present]).sum()) / dim
    slopes = present / np.sqrt(np.maximum(values, 1e-14))
    gradient = overlap / dim * from_factors(roots @ vectors * np.sqrt(slopes)[:, None, :])
    return min(overlap**2, 1.0), gradient


def interval_of_fidelity(
    ideal: ComplexArray, effects: ComplexArray, states: ComplexArray, counts: IntArray
) -> tuple[float, float]:
    """The 95 % interval of the fidelity.

    Positivity biases the likeliest effects where they have small eigenvalues. So the interval is
    centred on the weighted least-squares fit, which has no such bias, and widened to hold theirs.
    """
    fidelity, gradient = fidelity_with(ideal, effects)
    born, shots, fitted = packed(states), counts.sum(axis=1), packed(effects)
    chances = fitted @ born.T
    # An imagined shot keeps a weight finite where an answer is never seen.
    weights = (shots + 1) / (chances + 1 / shots)
    information = born.T * weights[:, None] @ born
    frames = np.broadcast_to(np.eye(born.shape[1]), information.shape)
    solve = partial(_constrained, information, frames=frames, total=np.zeros(born.shape[1]))
    slope = packed(gradient)
    centre = fidelity + (slope * solve((weights * (counts.T / shots - chances)) @ born)).sum()
    reach = Z95 * np.sqrt(max((slope * solve(slope)).sum(), 0.0))
    return float(max(min(centre - reach, fidelity), 0)), float(
        min(max(centre + reach, fidelity), 1)
    )


def _constrained(
    hessians: RealArray, gradients: RealArray, frames: RealArray, total: RealArray
) -> RealArray:
    """The steps xₖ that maximise Σ gₖ·xₖ − xₖ·Hₖ·xₖ/2, given that Σ xₖ·frameₖ = ``total``."""
    solved = np.linalg.solve(hessians, np.concatenate([gradients[:, :, None], frames], axis=2))
    moved = (frames.swapaxes(1, 2) @ solved).sum(axis=0)
    steps: RealArray = solved[:, :, 0] + solved[:, :, 1:] @ np.linalg.solve(
        moved[:, 1:], total - moved[:, 0]
    )
    return steps
