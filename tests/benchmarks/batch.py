"""Ensembles in bulk against a loop over the peers: python -m tests.benchmarks.batch"""

import tracemalloc
from functools import partial

import numpy as np

from qiskit_qdisc import library, optimal_batch
from qiskit_qdisc.solvers.qubit import compiled_rows
from tests.benchmarks.peers import direct_clarabel, installed, with_toqito
from tests.benchmarks.timing import against, duration, machine, race, table

ROWS = 10**6


def bare_kernel(states, priors):
    """The compiled function on one thread, writing to memory that is already in use."""
    outputs = np.ones(ROWS), np.ones(ROWS), np.ones(8 * ROWS), np.zeros(4 * ROWS, dtype=bool)
    inputs = (
        states.view(float).ravel(),
        priors.ravel(),
        0.0,
        tuple(np.empty((4, 4))),
        np.empty(65, np.intp),
    )
    return partial(compiled_rows(), *inputs, *outputs)


def main():
    machine("clarabel", "numba", "toqito")
    rng = np.random.default_rng(0)
    states = np.array(library.random_ensemble(4 * ROWS, seed=0).matrices).reshape(ROWS, 4, 2, 2)
    rows = []
    for title, priors in (
        ("uniformly random", rng.dirichlet(np.ones(4), ROWS)),
        ("equal", np.full((ROWS, 4), 0.25)),
    ):
        answers = optimal_batch(states, priors).success_probability

        def loop(solve, count, priors=priors, answers=answers):
            found = [solve(states[i], priors[i]) for i in range(count)]
            assert np.allclose(found, answers[:count], atol=1e-5)

        sizes = {"qdisc": ROWS, "kernel": ROWS, "Clarabel": 2000, "toqito": 20}
        peers = {"Clarabel": direct_clarabel, **installed(toqito=with_toqito)}
        contenders = {
            "qdisc": partial(optimal_batch, states, priors),
            "kernel": bare_kernel(states, priors),
            **{name: partial(loop, solve, sizes[name]) for name, solve in peers.items()},
        }
        times = {name: seconds / sizes[name] for name, seconds in race(contenders).items()}
        own = [duration(times[name]) for name in ("qdisc", "kernel")]
        rows.append([title, *own, against(times, "Clarabel"), against(times, "toqito")])
    table(["priors", "public call", "kernel, one core", "direct Clarabel", "toqito"], rows)

    rows = []
    for count in (10**5, 10**6, 10**7):
        sweep = partial(optimal_batch, states[0], rng.dirichlet(np.ones(4), count))
        seconds = race({"qdisc": sweep}, rounds=5)["qdisc"]
        tracemalloc.start()
        batch = sweep()
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        del batch
        extra = f"{(peak - held) / 1e6:.1f} MB"
        rows.append([f"{count:,}", duration(seconds), duration(seconds / count), extra])
    table(["priors", "time", "per ensemble", "memory beyond input and result"], rows)


if __name__ == "__main__":
    main()
