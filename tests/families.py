"""Seeded ensembles that break naive solvers. Each family gives Bloch vectors and priors."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.stats import special_ortho_group

from qiskit_qdisc import Ensemble, library

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GOLDEN = (1 + 5**0.5) / 2


def matrices(vectors):
    return (np.eye(2) + np.tensordot(vectors, PAULIS, 1)) / 2


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def polygon(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)


CUBE = unit(np.array(list(product([1.0, -1.0], repeat=3))))
TETRAHEDRON = CUBE[CUBE.prod(axis=1) > 0]
OCTAHEDRON = np.vstack([np.eye(3), -np.eye(3)])
ICOSAHEDRON = unit(
    np.array([np.roll([0, a, b * GOLDEN], k) for a in (1, -1) for b in (1, -1) for k in range(3)])
)


def rotated(vectors, rng):
    return vectors @ special_ortho_group.rvs(3, random_state=rng)


def _epsilon(rng):
    return 10 ** rng.uniform(-16, -2)


def _equal(n):
    return np.full(n, 1 / n)


def _regular(rng):
    shapes = [CUBE, TETRAHEDRON, OCTAHEDRON, ICOSAHEDRON, *map(polygon, range(2, 10))]
    return shapes[rng.integers(len(shapes))] * rng.choice([1, rng.uniform(0.1, 1)])


def mixed(rng, n=None):
    n = n or rng.integers(2, 9)
    vectors = unit(rng.normal(size=(n, 3))) * rng.uniform(size=(n, 1)) ** (1 / 3)
    return vectors, rng.dirichlet(np.full(n, rng.choice([1, 50])))


def pure(rng):
    vectors, priors = mixed(rng)
    return unit(vectors), priors if rng.integers(2) else _equal(len(priors))


def regular(rng):
    vectors = _regular(rng)
    return vectors, _equal(len(vectors))


def jittered(rng):
    vectors = _regular(rng)
    priors = _equal(len(vectors)) * (
        1 + rng.integers(2) * _epsilon(rng) * rng.normal(size=len(vectors))
    )
    return vectors + _epsilon(rng) * rng.normal(size=vectors.shape), priors


def latitude(rng):
    """Nearly on one small circle, so that Γ is fixed by very flat tetrahedra."""
    angles = rng.uniform(0, 2 * np.pi, rng.integers(3, 9))
    heights = rng.uniform(0, 2) + _epsilon(rng) * rng.normal(size=len(angles))
    return unit(np.stack([np.cos(angles), np.sin(angles), heights], axis=1)), _equal(len(angles))


def repeated(rng):
    vectors, priors = (pure if rng.integers(2) else regular)(rng)
    picks = rng.integers(len(priors), size=len(priors) + 2)
    return vectors[picks], priors[picks]


def clusters(rng):
    centres = unit(rng.normal(size=(rng.integers(1, 5), 3)))
    vectors = np.repeat(centres, 3, axis=0)
    return vectors + _epsilon(rng) * rng.normal(size=vectors.shape), _equal(len(vectors))


def nearly_maximally_mixed(rng):
    vectors, priors = mixed(rng)
    epsilon = _epsilon(rng)
    return epsilon * vectors, 1 + epsilon * rng.integers(2) * priors


def collinear(rng):
    vectors, priors = mixed(rng)
    return vectors * [1, rng.integers(2) * _epsilon(rng), 0], priors


def wide_priors(rng):
    vectors, priors = (pure if rng.integers(2) else mixed)(rng)
    return vectors, 10 ** rng.uniform(-15, 0, len(priors))


def dominant_prior(rng):
    vectors, priors = pure(rng)
    priors = _epsilon(rng) * priors
    priors[rng.integers(len(priors))] = 1
    return vectors, priors


def zero_priors(rng):
    vectors, priors = mixed(rng)
    priors[rng.permutation(len(priors))[: rng.integers(1, len(priors))]] = 0
    return vectors, priors


def single(rng):
    return mixed(rng, 1)


def boundary(rng):
    """Built from its Γ: k effects, and one more state that is within ε of being identified."""
    k = rng.integers(1, 5)
    arms = rng.normal(size=(k, 3))
    arms = unit(arms - rng.dirichlet(np.ones(k)) @ arms) if k > 1 else arms
    arms = np.vstack([unit(arms), unit(rng.normal(size=(1, 3)))])
    lengths = rng.uniform(0.02, 0.3, k + 1)
    lengths[0] *= k > 1
    priors = 1 - lengths
    priors[-1] += rng.choice([-1, 0, 1]) * _epsilon(rng)
    centres = 0.3 * unit(rng.normal(size=3)) + lengths[:, None] * arms
    return centres / priors[:, None], priors


FAMILIES = [
    mixed,
    pure,
    regular,
    jittered,
    latitude,
    repeated,
    clusters,
    nearly_maximally_mixed,
    collinear,
    wide_priors,
    dominant_prior,
    zero_priors,
    single,
    boundary,
]


def draw(family, rng):
    """Density matrices and priors of one member, in a random orientation."""
    vectors, priors = family(rng)
    vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1)
    return matrices(rotated(vectors, rng)), priors / priors.sum()


def members(family, count):
    rng = np.random.default_rng(FAMILIES.index(family))
    return [draw(family, rng) for _ in range(count)]


def random_states(rng, n, dim, rank, spread=None):
    """Complex states of a given rank. With ``spread``, the last is that near the others' span."""
    factors = rng.normal(size=(n, dim, 2 * rank)).view(complex)
    if spread is not None:
        factors[-1] = factors[0] + 0.5j * factors[n - 2] + spread * factors[-1]
    states = factors @ factors.conj().swapaxes(1, 2)
    return states / np.einsum("jaa->j", states)[:, None, None], rng.dirichlet(np.full(n, 4))


def random_effects(rng, ranks, dim=2):
    """A POVM whose effects have the given ranks."""
    isometry, _ = np.linalg.qr(rng.normal(size=(sum(ranks), 2 * dim)).view(complex))
    return np.array([rows.conj().T @ rows for rows in np.split(isometry, np.cumsum(ranks)[:-1])])


def four_outcomes():
    """A complex, mixed, asymmetric ensemble whose optimum has four outcomes and needs two gates."""
    vectors = [[0.6, 0.5, 0.5], [0.45, -0.6, -0.55], [-0.5, 0.62, -0.4], [-0.55, -0.4, 0.66]]
    return matrices(np.array(vectors)), np.array([0.26, 0.25, 0.255, 0.235])


def random_kets(rng, n, dim):
    return unit(rng.normal(size=(n, 2 * dim)).view(complex))


def qam(side, photons):
    """A square grid of coherent states with that mean number of photons."""
    axis = np.arange(side) - (side - 1) / 2
    grid = (axis[:, None] + 1j * axis).ravel()
    return library.coherent(grid * np.sqrt(photons / np.mean(abs(grid) ** 2)))


def uneven(count):
    return np.arange(1, count + 1) / (count * (count + 1) / 2)


def constellation(keying, photons):
    """The amplitudes of a keying, with that mean number of photons."""
    sides = np.array([-3, -1, 1, 3])
    points = {
        "OOK": np.array([0, 1]),
        "16-QAM": (sides[:, None] + 1j * sides).ravel(),
        **{
            name: np.exp(2j * np.pi * np.arange(count) / count)
            for name, count in (("BPSK", 2), ("QPSK", 4), ("8-PSK", 8))
        },
    }[keying]
    return points * np.sqrt(photons / np.mean(abs(points) ** 2))


def light(keying, photons, thermal=0, phase_noise=0, dim=None):
    """Density matrices of laser pulses, with thermal photons and Gaussian noise in the phase."""
    amplitudes = constellation(keying, photons)
    if dim is None and not thermal:
        dim = int(abs(amplitudes).max() ** 2 + 7 * abs(amplitudes).max() + 5)
    matrices = library.coherent(amplitudes, dim=dim, thermal=thermal).matrices
    levels = np.arange(matrices.shape[1])
    return matrices * np.exp(-((phase_noise * (levels[:, None] - levels)) ** 2) / 2)


def damped_entangled(qubits, kind, strength):
    """Four states of the GHZ basis, after amplitude damping or dephasing of every qubit."""
    identity = np.eye(2**qubits)
    kets = [
        (identity[k] + sign * identity[-1 - k]) / np.sqrt(2) for k in (0, 1) for sign in (1, -1)
    ]
    lost = {"damped": [[0, 1], [0, 0]], "dephased": [[0, 0], [0, 1]]}[kind]
    single = [np.diag([1, np.sqrt(1 - strength)]), np.sqrt(strength) * np.array(lost)]
    kraus = [reduce(np.kron, factors) for factors in product(single, repeat=qubits)]
    return Ensemble(kets).evolve(kraus).matrices


def gibbs_states(spins, beta, fields=(0.5, 1, 1.5)):
    """Thermal states of an Ising chain, in different transverse fields."""

    def total(*paulis):
        places = range(spins - len(paulis) + 1)
        return sum(
            reduce(np.kron, [np.eye(2**i), *paulis, np.eye(2 ** (spins - i - len(paulis)))])
            for i in places
        )

    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    energies, axes = np.linalg.eigh([-total(z, z) - field * total(x) for field in fields])
    weights = np.exp(-beta * (energies - energies[:, :1]))
    return (axes * (weights / weights.sum(axis=1, keepdims=True))[:, None, :]) @ axes.swapaxes(1, 2)
