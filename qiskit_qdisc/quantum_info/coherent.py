"""Coherent states of light as kets of finite dimension.

The state of amplitude α is |α⟩ = exp(−|α|²/2) Σₙ αⁿ/√n! |n⟩, and a state of several modes is a
tensor product of these. Its space is infinite, so it is represented in one of two ways:

- In the Fock basis, truncated at a number of photons that the user chooses.
- Exactly, in an orthonormal basis of the span of the N states. That basis comes from a singular
  value decomposition of long Fock expansions, or else from a Cholesky decomposition of the
  overlaps ⟨α|β⟩ = exp(−|α − β|²/2 + i·Im(α*·β)), which takes O(N³) operations at most.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._support import ComplexArray, warn, whole_number
from .linalg import check_entries, kets_with_gram, unit_rows
from .reading import check_finite, read_numbers
from .state_stores import CheckedEnsemble, basis_name, store_of_factors

# The longest Fock expansion that is used to find the span. Kets resolve a direction of length ε,
# where their overlaps only resolve √ε, so they are preferred while they are affordable.
MAX_LEVELS = 4096
# Singular values up to this are the round-off of expansions with up to ``MAX_LEVELS`` terms.
SPAN_CUTOFF = 1e-13
# A truncation that cuts off more than this share of a state gives a warning.
MAX_SILENT_CUT = 1e-6


def coherent_states(amplitudes: ArrayLike, dim: int | None) -> CheckedEnsemble:
    """Equally likely coherent states, for ``library.coherent``.

    Args:
        amplitudes: Shape (N,), or (N, modes).
        dim: The number of Fock states to keep of each mode. None gives the states on their span.
    """
    alphas = read_numbers(amplitudes, "amplitudes").astype(complex)
    if alphas.ndim not in (1, 2) or not alphas.size:
        raise ValueError(
            f"amplitudes has shape {alphas.shape}. Give one number for each state, or one row "
            "with a number for each mode."
        )
    check_finite(alphas, "amplitude {}".format)
    alphas = alphas.reshape(len(alphas), -1)
    if dim is None:
        kets = _kets_on_span(alphas)
        basis = basis_name(alphas)
    else:
        dim = whole_number(dim, "dim", least=2)
        kets = _fock_kets(alphas, dim)
        _warn_of_cut(alphas, dim)
        basis = None
    store = store_of_factors(unit_rows(kets)[:, :, None])
    return CheckedEnsemble(store, np.full(len(kets), 1 / len(kets)), None, basis=basis)


def _warn_of_cut(alphas: ComplexArray, dim: int) -> None:
    # The photon number of each mode is Poisson distributed, with the mean |α|².
    cut = 1 - scipy.special.pdtr(dim - 1, abs(alphas) ** 2).prod(axis=1)
    if cut.max() > MAX_SILENT_CUT:
        warn(
            f"dim={dim} cuts off the share {cut.max():.2g} of state {cut.argmax()}, and errors "
            "of about that size follow. Raise dim, or leave it out for the exact states."
        )


def _kets_on_span(alphas: ComplexArray) -> ComplexArray:
    """Kets, shape (N, rank), whose overlaps are those of the states up to a phase for each."""
    # A common displacement is unitary, and this one leaves the fewest photons.
    alphas = alphas - alphas.mean(axis=0)
    radius = float(np.linalg.norm(alphas, axis=1).max())
    # The photon number has mean radius² and standard deviation radius. Beyond twelve deviations,
    # and a margin for weak light, the amplitudes are below round-off.
    levels = int(min(radius**2 + 12 * radius + 40, MAX_LEVELS + 1))
    if len(alphas) > 2 and alphas.shape[1] == 1 and levels <= MAX_LEVELS:
        left, values, _ = np.linalg.svd(_fock_kets(alphas, levels), full_matrices=False)
        return np.asarray(left * values)[:, values > SPAN_CUTOFF]
    from scipy.spatial.distance import cdist  # slow to import, and needed only here

    check_entries((len(alphas),) * 2, "The overlaps of these states")
    points = np.ascontiguousarray(alphas).view(float)
    phases = (alphas.conj() @ alphas.T).imag
    return kets_with_gram(np.exp(-cdist(points, points, "sqeuclidean") / 2 + 1j * phases))


def _fock_kets(alphas: ComplexArray, dim: int) -> ComplexArray:
    """Unit kets, shape (N, dim**modes). As in Qiskit, mode 0 is the rightmost tensor factor."""
    from scipy.special import gammaln, xlogy  # slow to import, and needed only here

    check_entries(
        (len(alphas), dim ** alphas.shape[1]), "These states", "Lower dim, or leave it out"
    )
    photons = np.arange(dim)
    kets: ComplexArray = np.ones((len(alphas), 1), dtype=complex)
    for alpha in alphas.T[:, :, None]:
        # αⁿ and n! overflow long before their ratio does, so it is formed from logarithms.
        logs = xlogy(photons, abs(alpha)) - gammaln(photons + 1) / 2
        mode = np.exp(logs - logs.max(axis=1, keepdims=True) + 1j * photons * np.angle(alpha))
        kets = (unit_rows(mode)[:, :, None] * kets[:, None, :]).reshape(len(alphas), -1)
    return kets
