"""States that physics makes, and tests between two: python -m tests.benchmarks.physical"""

import warnings
from functools import partial

import numpy as np

from qiskit_qdisc import Ensemble, constrained_povm, library, minimax_povm, optimal_povm, ppt_povm
from tests.benchmarks.large import once, peak_memory
from tests.benchmarks.peers import installed, with_qics, with_toqito
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import gibbs_states, light, random_kets, random_states, uneven


def in_units(name, work, unit, unit_name="`eigh`"):
    times = race({"qdisc": work, "unit": unit}, 3, 0.1)
    ratio = times["qdisc"] / times["unit"]
    return [name, duration(times["qdisc"]), f"{ratio:.{int(ratio < 10)}f} × {unit_name}"]


def minimum_error():
    rows = []
    for name, states in {
        "QPSK, 2 photons, 2 thermal": light("QPSK", 2, 2, dim=70),
        "QPSK, 30 photons, phase noise 0.3": light("QPSK", 30, 0, 0.3, dim=72),
        "8-PSK, 10 photons, 3 thermal": light("8-PSK", 10, 3, dim=128),
        "QPSK, 64 photons, 6 thermal": light("QPSK", 64, 6, dim=256),
        "16-QAM, 0.5 photons, 0.5 thermal": light("16-QAM", 0.5, 0.5),
        "3 Gibbs states of 7 spins": gibbs_states(7, 1),
    }.items():
        eigh = partial(np.linalg.eigh, states)
        equal = in_units(name, partial(optimal_povm, states), eigh)
        skewed = in_units(name, partial(optimal_povm, states, uneven(len(states))), eigh)
        memory = peak_memory(partial(optimal_povm, states))
        rows.append([name, len(states[0]), *equal[1:], skewed[2], f"{memory / 1e6:.0f} MB"])
    table(["states", "levels", "qdisc", "in units", "with uneven priors", "peak memory"], rows)


def beside_peers():
    peers, rows = installed(toqito=with_toqito, qics=with_qics), []
    for name, states in {
        "QPSK, 0.5 photons, 0.1 thermal": light("QPSK", 0.5, 0.1, dim=16),
        "QPSK, 2 photons, 0.3 thermal": light("QPSK", 2, 0.3, dim=28),
        "3 Gibbs states of 4 spins": gibbs_states(4, 1).astype(complex),
    }.items():
        problem = states, np.full(len(states), 1 / len(states))
        times = race({"qdisc": partial(optimal_povm, *problem)}, 3, 0.1)
        for peer, solve in peers.items():
            solve(library.trine().matrices, np.full(3, 1 / 3))  # so that no import is timed
            success, times[peer] = once(partial(solve, *problem))
            assert abs(success - optimal_povm(*problem).success_probability) < 1e-3
        cells = [against(times, peer) for peer in ("toqito", "qics")]
        rows.append([name, len(states[0]), duration(times["qdisc"]), *cells])
    table(["states", "levels", "qdisc", "toqito", "QICS"], rows)


def other_problems():
    rng = np.random.default_rng(0)
    thermal = library.coherent([0, 1], dim=150, thermal=10).matrices
    pair = Ensemble.from_bloch(0.9 * np.array([[0.5, 0, 0.75**0.5], [-0.5, 0, 0.75**0.5]]))
    large = library.random_ensemble(2, dim=1024, seed=0)
    kets, priors = random_kets(rng, 256, 256), rng.dirichlet([2] * 256)
    many_kets = random_kets(rng, 1000, 256)
    ensemble, povm = Ensemble(many_kets), optimal_povm(library.random_ensemble(2, dim=256, seed=0))

    def detect(states, cap):
        return partial(constrained_povm, states, [0, 1], max_false_alarm=[None, cap])

    def eigh(matrix):
        return partial(np.linalg.eigh, matrix)

    def by_numpy():
        return ((many_kets.conj() @ povm.effects) * many_kets).sum(axis=2).real

    rows = [
        in_units("Neyman-Pearson, thermal, 150 levels", detect(thermal, 1e-3), eigh(thermal[1])),
        in_units("minimax, the same states", partial(minimax_povm, thermal), eigh(thermal[1])),
        in_units("Neyman-Pearson, random, d = 1,024", detect(large, 0.01), eigh(large.matrices[0])),
        in_units(
            "Neyman-Pearson, 256 copies of a mixed qubit",
            lambda: detect(pair.copies(256), 1e-20)(),
            lambda: optimal_povm(pair.copies(256)),
            "`optimal_povm`",
        ),
        in_units(
            "256 kets, priors from Dirichlet(2)",
            partial(optimal_povm, kets, priors),
            eigh(kets.conj() @ kets.T),
        ),
        in_units(
            "`probabilities`, 1,000 kets, d = 256",
            partial(povm.probabilities, ensemble),
            by_numpy,
            "NumPy",
        ),
    ]
    for length, copies in ((0.3, 100), (0.7, 50)):
        trine = Ensemble.from_bloch(length * library.trine().bloch_vectors)
        _, seconds = once(partial(optimal_povm, trine.copies(copies)))
        rows.append([f"{copies} copies of a trine of length {length}", duration(seconds), ""])
    states, priors = random_states(rng, 8, 36, 2)
    _, seconds = once(partial(ppt_povm, states, priors, dims=(6, 6)))
    rows.append(["`ppt_povm`, 8 states, 6 × 6", duration(seconds), ""])
    table(["problem", "qdisc", "in units"], rows)


def main():
    machine("scipy", "qics", "toqito")
    warnings.filterwarnings("ignore", ".*cuts off")
    minimum_error()
    beside_peers()
    other_problems()


if __name__ == "__main__":
    main()
