"""Named ensembles. All have equal priors unless they say otherwise."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import RealArray, real_number, whole_number
from .quantum_info import (
    Ensemble,
    PriorsLike,
    check_count,
    check_entries,
    coherent_states,
    from_factors,
    read_labelled,
)

__all__ = [
    "bb84",
    "coherent",
    "mirror_symmetric",
    "random_ensemble",
    "six_state",
    "symmetric",
    "tetrahedron",
    "trine",
]


def __dir__() -> list[str]:
    return __all__


def trine() -> Ensemble:
    """The three kets (1, ωᵏ)/√2 with ω³ = 1, on the equator of the Bloch sphere.

    Returns:
        Three equally likely qubit states, 120° apart.

    Example:
        >>> round(optimal_povm(library.trine()).success_probability, 4)
        0.6667
    """
    return symmetric(3)


def tetrahedron() -> Ensemble:
    """Four pure states at the corners of a regular tetrahedron.

    Returns:
        Four equally likely qubit states, whose Bloch vectors are (1, 1, 1), (1, −1, −1),
        (−1, 1, −1) and (−1, −1, 1), over √3.

    Example:
        >>> round(optimal_povm(library.tetrahedron()).success_probability, 4)
        0.5
    """
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return Ensemble.from_bloch(corners / np.sqrt(3))


def bb84() -> Ensemble:
    """The eigenstates of Z and X, labelled 0, 1, + and -.

    Returns:
        The four equally likely qubit states of the BB84 protocol.

    Example:
        >>> library.bb84().labels
        ('0', '1', '+', '-')
    """
    return Ensemble(["0", "1", "+", "-"])


def six_state() -> Ensemble:
    """The eigenstates of Z, X and Y, labelled 0, 1, +, -, r and l.

    Returns:
        The six equally likely qubit states of the six-state protocol.

    Example:
        >>> round(optimal_povm(library.six_state()).success_probability, 4)
        0.3333
    """
    return Ensemble(["0", "1", "+", "-", "r", "l"])


def symmetric(n: int) -> Ensemble:
    """The n kets (1, exp(2πik/n))/√2, a regular polygon on the equator.

    Args:
        n: The number of states.

    Returns:
        The n equally likely qubit states, in the order k = 0, …, n − 1.

    Raises:
        TypeError: If ``n`` is not an integer.
        ValueError: If ``n`` is below 1, or above the limit on the number of states.

    Example:
        >>> round(optimal_povm(library.symmetric(5)).success_probability, 4)
        0.4
    """
    n = whole_number(n, "n", least=1)
    check_count(n)
    return _on_equator(2 * np.pi * np.arange(n) / n)


def mirror_symmetric(theta: float, p: float) -> Ensemble:
    """The kets (1, exp(iφ))/√2 for φ = 0, θ, −θ, with priors 1 − 2p, p, p.

    This is the worked example of Weir, Barnett and Croke.

    Args:
        theta: The angle θ, in radians.
        p: The prior of each of the two mirrored states, at most 0.5.

    Returns:
        The three qubit states, in that order.

    Raises:
        TypeError: If ``theta`` or ``p`` is not a real number.
        ValueError: If ``theta`` is not finite, or ``p`` is not between 0 and 0.5.

    Example:
        >>> library.mirror_symmetric(2.0, 0.25).priors.tolist()
        [0.5, 0.25, 0.25]
    """
    theta = real_number(theta, "theta")
    p = real_number(p, "p", low=0, high=0.5)
    return _on_equator(np.array([0, theta, -theta]), [1 - 2 * p, p, p])


def random_ensemble(n: int, *, dim: int = 2, seed: int | None = None) -> Ensemble:
    """n complex mixed states from the Hilbert-Schmidt measure, with uniformly random priors.

    Args:
        n: The number of states.
        dim: Their dimension.
        seed: Makes the ensemble repeatable.

    Returns:
        The n states, each of full rank.

    Raises:
        TypeError: If an argument is not an integer.
        ValueError: If ``n`` is below 1, ``dim`` below 2 or ``seed`` negative, or if the states
            exceed the limits on size.

    Example:
        >>> library.random_ensemble(3, dim=4, seed=0).matrices.shape
        (3, 4, 4)
    """
    n = whole_number(n, "n", least=1)
    dim = whole_number(dim, "dim", least=2)
    check_count(n)
    check_entries((n, dim, dim), "These states")
    seed = None if seed is None else whole_number(seed, "seed", least=0)
    rng = np.random.default_rng(seed)
    # G·G†, normalised, has the Hilbert-Schmidt measure if G is square with complex normal entries.
    # Exponential weights, normalised, are uniform on the simplex of priors.
    factors = rng.normal(size=(n, dim, 2 * dim)).view(complex)
    return Ensemble(from_factors(factors), rng.exponential(size=n), normalize=True)


def coherent(
    amplitudes: ArrayLike | Mapping[Any, ArrayLike],
    priors: PriorsLike | None = None,
    *,
    labels: Iterable[object] | None = None,
    dim: int | None = None,
    thermal: float = 0,
) -> Ensemble:
    """Coherent states of light, with the overlaps ``|⟨α|β⟩|² = exp(−|α − β|²)``.

    Args:
        amplitudes: One complex α for each state, or a row of them for a state of several modes.
        priors: One probability per state. Equal by default.
        labels: Names for the states. By default the keys of ``amplitudes``, if it has any.
        dim: The photon numbers 0 to ``dim`` − 1 are kept in each mode, and the states normalised.
            A warning tells if that cuts off over 1e-6 of a state. The first mode is the lowest
            subsystem. By default the states are exact, on their span.
        thermal: The mean number of noise photons in each mode, which makes the states mixed.
            Without ``dim``, enough levels are then kept to lose under 1e-10 of each state.

    Returns:
        The states, in the order of ``amplitudes``.

    Raises:
        TypeError: If ``dim`` is not an integer.
        ValueError: If ``amplitudes`` is not a list or table of finite numbers, or if the states
            exceed the limits on size.

    Example:
        >>> f"{optimal_povm(library.coherent([12**0.5, -(12**0.5)])).error_probability:.3g}"
        '3.56e-22'
    """
    labelled = read_labelled(amplitudes)
    values: Any = amplitudes if labelled is None else labelled.values
    states = coherent_states(values, dim, real_number(thermal, "thermal", low=0))
    if labelled is not None and labelled.axes[0].is_named:
        states = states._replace(labels=tuple(labelled.axes[0].names))
    return Ensemble(states, priors, labels=labels)


def _on_equator(angles: RealArray, priors: list[float] | None = None) -> Ensemble:
    vectors = np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], axis=1)
    return Ensemble.from_bloch(vectors, priors)
