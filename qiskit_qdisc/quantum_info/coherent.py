"""Coherent states, from their amplitudes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import gammaln, xlogy

from .._support import ComplexArray, whole_number
from .linalg import check_entries, kets_with_gram
from .reading import check_finite, read_numbers
from .state_stores import CheckedEnsemble, basis_name, store_of_factors

# Up to this many photon numbers, kets are written out, which is more precise than their overlaps.
MAX_LEVELS = 4096


def coherent_states(amplitudes: ArrayLike, dim: int | None) -> CheckedEnsemble:
    """Equally likely states, for ``library.coherent``."""
    alphas = read_numbers(amplitudes, "amplitudes").astype(complex)
    if alphas.ndim not in (1, 2) or not alphas.size:
        raise ValueError(
            f"amplitudes has shape {alphas.shape}. Give one number for each state, or one row "
            "with a number for each mode."
        )
    check_finite(alphas, lambda j: f"amplitude {j}")
    alphas = alphas.reshape(len(alphas), -1)
    kets = (
        _on_their_span(alphas) if dim is None else _cut(alphas, whole_number(dim, "dim", least=2))
    )
    store = store_of_factors((kets / np.linalg.norm(kets, axis=1, keepdims=True))[:, :, None])
    return CheckedEnsemble(
        store,
        np.full(len(kets), 1 / len(kets)),
        None,
        basis=basis_name(alphas) if dim is None else None,
    )


def _on_their_span(alphas: ComplexArray) -> ComplexArray:
    # A displacement is unitary, and leaves the least photons.
    alphas = alphas - alphas.mean(axis=0)
    radius = float(np.linalg.norm(alphas, axis=1).max())
    levels = int(min(radius**2 + 12 * radius + 40, 2 * MAX_LEVELS))
    if len(alphas) > 2 and alphas.shape[1] == 1 and levels <= MAX_LEVELS:
        left, values, _ = np.linalg.svd(_cut(alphas, levels), full_matrices=False)
        kets: ComplexArray = (left * values)[:, values > 1e-13]
        return kets
    check_entries((len(alphas),) * 2, "The overlaps of these states")
    distances = cdist(*[np.ascontiguousarray(alphas).view(float)] * 2, "sqeuclidean")
    return kets_with_gram(np.exp(-distances / 2 + 1j * (alphas.conj() @ alphas.T).imag))


def _cut(alphas: ComplexArray, dim: int) -> ComplexArray:
    check_entries(
        (len(alphas), dim ** alphas.shape[1]), "These states", "Lower dim, or leave it out"
    )
    photons, kets = np.arange(dim), np.ones((len(alphas), 1), dtype=complex)
    for mode in alphas.T[:, :, None]:
        sizes = xlogy(photons, abs(mode)) - gammaln(photons + 1) / 2
        own = np.exp(sizes - sizes.max(axis=1, keepdims=True) + 1j * photons * np.angle(mode))
        own /= np.linalg.norm(own, axis=1, keepdims=True)
        kets = (own[:, :, None] * kets[:, None, :]).reshape(len(alphas), -1)
    return kets
