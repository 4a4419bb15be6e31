"""Large problems: python -m tests.benchmarks.large"""

import time
import tracemalloc
from functools import partial

import numpy as np

from qiskit_qdisc import Ensemble, library, optimal_povm, pretty_good_povm, unambiguous_povm
from qiskit_qdisc.solvers.general import Program, maximize, maximize_rank_one
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import qam, random_kets


def once(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def peak_memory(work):
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def rank_one_row(count=32):
    """Unambiguous discrimination of kets, posed in the effects' sizes and as a general program."""
    kets = random_kets(np.random.default_rng(0), count, count)
    directions = np.linalg.inv(kets.conj())
    directions /= np.linalg.norm(directions, axis=0)
    gains = abs(np.diag(kets.conj() @ directions)) ** 2 / count
    projectors = np.einsum("aj,bj->jab", directions, directions.conj())
    projectors = np.concatenate([projectors, np.eye(count)[None]])
    program = Program(np.append(gains, 0)[:, None, None] * projectors, projectors)
    sizes, _ = maximize_rank_one(directions, gains)
    assert abs(gains @ sizes - program.value(maximize(program).effects)) < 1e-9
    times = race(
        {"qdisc": partial(maximize_rank_one, directions, gains), "sdp": partial(maximize, program)},
        3,
    )
    name = f"unambiguous, {count} kets, solver alone"
    return [name, duration(times["qdisc"]), "the general program", against(times, "sdp")]


def main():
    machine("scipy")
    rng, rows = np.random.default_rng(0), []
    for name, ensemble in {
        "64 independent kets": random_kets(rng, 64, 64),
        "8 mixed states, d = 64": library.random_ensemble(8, dim=64, seed=0),
    }.items():
        times = race({"qdisc": partial(optimal_povm, ensemble)}, 3)
        times["sdp"] = once(partial(optimal_povm, ensemble, method="sdp"))[1]
        rows.append([name, duration(times["qdisc"]), '`method="sdp"`', against(times, "sdp")])
    kets = random_kets(rng, 256, 256)
    times = race(
        {
            "qdisc": partial(optimal_povm, kets),
            "eigh": partial(np.linalg.eigh, kets.conj() @ kets.T),
        },
        5,
    )
    ratio = f"{duration(times['eigh'])} (1/{times['qdisc'] / times['eigh']:.0f})"
    rows.append(
        ["256 independent kets", duration(times["qdisc"]), "one `eigh` of that order", ratio]
    )
    near = Ensemble(random_kets(rng, 64, 64) + 30 * random_kets(rng, 1, 64), normalize=True)
    times = race(
        {"qdisc": lambda: optimal_povm(near.copies(1000)), "kets": partial(optimal_povm, near)}, 3
    )
    rows.append(
        ["1,000 copies of 64 kets", duration(times["qdisc"]), "one copy", against(times, "kets")]
    )
    rows.append(rank_one_row())
    table(["states", "qdisc", "beside", "its time"], rows)

    skewed = 10 ** rng.uniform(-12, 0, 256) * (rng.random(256) > 0.1)
    problems = {
        "1,024 independent kets": partial(optimal_povm, random_kets(rng, 1024, 1024)),
        **{f"256-QAM, {n} photons": partial(optimal_povm, qam(16, n)) for n in (5, 30, 100)},
        "256 kets in 100 dimensions": partial(optimal_povm, random_kets(rng, 256, 100)),
        "256 kets, priors from 1 to 1e-12 and 0": partial(
            optimal_povm, kets, skewed / skewed.sum()
        ),
        "8 mixed states, d = 256": partial(
            optimal_povm, library.random_ensemble(8, dim=256, seed=0)
        ),
        "100 copies of 2 mixed qubits": partial(
            optimal_povm, library.random_ensemble(2, seed=0).copies(100)
        ),
        "30 copies of 4 mixed qubits": partial(
            optimal_povm, library.random_ensemble(4, seed=0).copies(30)
        ),
        "`unambiguous_povm`, 256 kets": partial(unambiguous_povm, kets),
        "`pretty_good_povm`, 1,024 kets": partial(pretty_good_povm, random_kets(rng, 1024, 1024)),
    }
    rows = []
    for name, work in problems.items():
        tracemalloc.start()
        povm, seconds = once(work)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [
                name,
                duration(seconds),
                f"{peak / 1e6:.0f} MB",
                "none" if povm.gap is None else f"{povm.gap:.0e}",
            ]
        )
    table(["states", "time", "peak memory", "gap"], rows)


if __name__ == "__main__":
    main()
