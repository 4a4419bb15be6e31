"""Minimum error in higher dimensions against the peers: python -m tests.benchmarks.general"""

from functools import partial

import numpy as np

from qiskit_qdisc import library, optimal_povm
from tests.benchmarks.peers import installed, with_cvxpy, with_qics, with_toqito
from tests.benchmarks.qubit import ours
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import unit


def main():
    machine("cvxpy", "qics", "toqito")
    peers = installed(toqito=with_toqito, cvxpy=with_cvxpy, qics=with_qics)
    rows = []
    for dim in (4, 8, 16):
        ensemble = library.random_ensemble(8, dim=dim, seed=dim)
        problem = np.array(ensemble.matrices), np.array(ensemble.priors)
        errors = [abs(solve(*problem) - ours(*problem)) for solve in peers.values()]
        assert max(errors) < 1e-3
        times = race(
            {n: partial(solve, *problem) for n, solve in {"qdisc": ours, **peers}.items()}, 5
        )
        gap = f"{optimal_povm(*problem).gap:.0e}"
        rows.append(
            [
                dim,
                duration(times["qdisc"]),
                gap,
                *(against(times, n) for n in ("toqito", "cvxpy", "qics")),
            ]
        )
    table(["dimension", "qdisc", "its gap", "toqito", "cvxpy", "QICS"], rows)

    kets = unit(np.random.default_rng(0).normal(size=(8, 2048)).view(complex))
    problems = {"8 kets of 10 qubits": kets}
    for dim in (32, 64):
        problems[f"8 mixed states of dimension {dim}"] = library.random_ensemble(8, dim=dim, seed=0)
    times = race({name: partial(optimal_povm, states) for name, states in problems.items()}, 1)
    table(["states", "qdisc"], [[name, duration(seconds)] for name, seconds in times.items()])


if __name__ == "__main__":
    main()
