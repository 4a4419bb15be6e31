"""Named ensembles. All have equal priors unless they say otherwise."""

import numpy as _np

from . import _arguments, _arrays
from .quantum_info import linalg as _linalg
from .quantum_info import reading as _reading
from .quantum_info.ensemble import Ensemble as _Ensemble

__all__ = [
    "bb84",
    "mirror_symmetric",
    "random_ensemble",
    "six_state",
    "symmetric",
    "tetrahedron",
    "trine",
]


def trine() -> _Ensemble:
    """The three kets (1, ωᵏ)/√2 with ω³ = 1, on the equator of the Bloch sphere."""
    return symmetric(3)


def tetrahedron() -> _Ensemble:
    """Four pure states at the corners of a regular tetrahedron."""
    corners = _np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return _Ensemble.from_bloch(corners / _np.sqrt(3))


def bb84() -> _Ensemble:
    """The eigenstates of Z and X, labelled 0, 1, + and -."""
    return _Ensemble(["0", "1", "+", "-"])


def six_state() -> _Ensemble:
    """The eigenstates of Z, X and Y, labelled 0, 1, +, -, r and l."""
    return _Ensemble(["0", "1", "+", "-", "r", "l"])


def symmetric(n: int) -> _Ensemble:
    """The n kets (1, exp(2πik/n))/√2, a regular polygon on the equator."""
    n = _arguments.whole_number(n, "n", least=1)
    _reading.check_count(n)
    return _on_equator(2 * _np.pi * _np.arange(n) / n)


def mirror_symmetric(theta: float, p: float) -> _Ensemble:
    """The paper's example: kets (1, exp(iφ))/√2 for φ = 0, θ, −θ, with priors 1 − 2p, p, p.

    Example:
        >>> library.mirror_symmetric(2.0, 0.25).priors.tolist()
        [0.5, 0.25, 0.25]
    """
    theta = _arguments.real_number(theta, "theta")
    p = _arguments.real_number(p, "p", low=0, high=0.5)
    return _on_equator(_np.array([0, theta, -theta]), [1 - 2 * p, p, p])


def random_ensemble(n: int, *, dim: int = 2, seed: int | None = None) -> _Ensemble:
    """n complex mixed states from the Hilbert-Schmidt measure, with uniformly random priors."""
    n = _arguments.whole_number(n, "n", least=1)
    dim = _arguments.whole_number(dim, "dim", least=2)
    _reading.check_count(n)
    _linalg.check_entries((n, dim, dim), "These states")
    seed = None if seed is None else _arguments.whole_number(seed, "seed", least=0)
    rng = _np.random.default_rng(seed)
    factors = rng.normal(size=(n, dim, 2 * dim)).view(complex)
    return _Ensemble(_linalg.from_factors(factors), rng.exponential(size=n), normalize=True)


def _on_equator(angles: _arrays.Array, priors: list[float] | None = None) -> _Ensemble:
    vectors = _np.stack([_np.cos(angles), _np.sin(angles), _np.zeros_like(angles)], axis=1)
    return _Ensemble.from_bloch(vectors, priors)
