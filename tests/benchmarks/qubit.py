"""One qubit ensemble against the peers: python -m tests.benchmarks.qubit"""

import tracemalloc
from functools import partial

import numpy as np
from qiskit.quantum_info import DensityMatrix

from qiskit_qdisc import library, optimal_povm
from tests.benchmarks.peers import direct_clarabel, installed, with_cvxpy, with_toqito
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import four_outcomes, matrices, unit


def ours(states, priors):
    return optimal_povm(states, priors).success_probability


def drawn(count, seed):
    ensemble = library.random_ensemble(count, seed=seed)
    return np.array(ensemble.matrices), np.array(ensemble.priors)


def as_objects(states, priors):
    return [DensityMatrix(state) for state in states], priors.tolist()


def compare(title, problems, peers):
    solvers = {"qdisc": ours, "Clarabel": direct_clarabel, **peers}
    for solve in solvers.values():
        assert abs(solve(*problems[0]) - ours(*problems[0])) < 1e-4

    def solve_all(solve):
        for problem in problems:
            solve(*problem)

    times = race({name: partial(solve_all, solve) for name, solve in solvers.items()})
    times = {name: seconds / len(problems) for name, seconds in times.items()}
    return [
        title,
        duration(times["qdisc"]),
        *(against(times, n) for n in ("Clarabel", "cvxpy", "toqito")),
    ]


def main():
    machine("clarabel", "cvxpy", "toqito")
    peers = installed(cvxpy=with_cvxpy, toqito=with_toqito)
    pure = matrices(unit(np.random.default_rng(0).normal(size=(1000, 3)))), np.full(1000, 1e-3)
    rows = [
        compare(
            "4 `DensityMatrix`, 30 random ensembles",
            [as_objects(*drawn(4, s)) for s in range(30)],
            peers,
        ),
        compare("4 `DensityMatrix`, all four identified", [as_objects(*four_outcomes())], peers),
        compare("1,000 stacked, 10 random ensembles", [drawn(1000, s) for s in range(10)], {}),
        compare("1,000 stacked, pure and all tied", [pure], {}),
    ]
    table(["states", "qdisc", "direct Clarabel", "cvxpy", "toqito"], rows)

    rows = []
    for count in (10**4, 10**5, 10**6):
        states, priors = drawn(count, 0)
        seconds = race({"qdisc": partial(ours, states, priors)}, rounds=5)["qdisc"]
        tracemalloc.start()
        ours(states, priors)
        peak = tracemalloc.get_traced_memory()[1] + states.nbytes + priors.nbytes
        tracemalloc.stop()
        rows.append(
            [f"{count:,}", duration(seconds), duration(seconds / count), f"{peak / 1e6:.0f} MB"]
        )
    table(["states", "time", "per state", "peak memory, input included"], rows)


if __name__ == "__main__":
    main()
