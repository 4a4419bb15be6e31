"""Copies, uses and parties, beside other ways to the same figure.

Run it as: python -m tests.benchmarks.resources
"""

import sys
from functools import partial, reduce

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, PhaseGate
from qiskit.quantum_info import Choi, Operator, random_quantum_channel, random_unitary

from qiskit_qdisc import error_by_copies, local_povm, optimal_probe, ppt_povm
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import random_states
from tests.oracles import comb_sdp, gram_sdp, ppt_sdp, unambiguous_ppt_sdp
from tests.protocols.test_several_uses import DAMPING, FLIP, near_identity
from tests.strategies.test_many_copies import MIXED


def success(solve, *args, **options):
    return lambda: solve(*args, **options).success_probability


def written_out(copies):
    first, second = (reduce(np.kron, [state] * copies) for state in MIXED.matrices)
    return 0.5 - abs(np.linalg.eigvalsh(first - second)).sum() / 4


def problems():
    """Name, our call, the peer's name, its call, and whether both give the same number."""
    ours = partial(error_by_copies, MIXED, copies=10)
    yield "10 copies of two mixed qubits", ours, "NumPy", partial(written_out, 10), True
    for name, gates, uses in (
        ("CX and CZ", [CXGate(), CZGate()], 1),
        ("4 gates on five qubits", near_identity(4, 32, 0.03), 1),
        ("8 phase gates, 5 uses", [PhaseGate(np.pi * k / 4) for k in range(8)], 5),
        ("4 one-qubit gates, 20 uses", near_identity(4, 2, 0.03), 20),
    ):
        matrices = np.array([Operator(gate).data for gate in gates])
        solver = "SCS" if len(matrices[0]) > 8 else "CLARABEL"  # which takes minutes there
        peer = partial(gram_sdp, matrices, np.full(len(gates), 1 / len(gates)), uses, solver)
        name_of_peer = "cvxpy, with SCS" if solver == "SCS" else "cvxpy"
        yield name, success(optimal_probe, gates, uses=uses), name_of_peer, peer, True
    for name, channels, uses in (
        ("2 qubit channels", [random_quantum_channel(2, seed=s) for s in (1, 2)], 1),
        ("damping and bit flip, 2 uses", [DAMPING, FLIP], 2),
    ):
        chois = [Choi(channel).data for channel in channels]
        peer = partial(comb_sdp, chois, np.full(2, 0.5), Choi(channels[0]).dim[0], uses)
        yield name, success(optimal_probe, channels, uses=uses), "cvxpy", peer, True
    problem = random_states(np.random.default_rng(0), 3, 9, 1)
    ours = success(ppt_povm, *problem, dims=(3, 3), unambiguous=True)
    peer = partial(unambiguous_ppt_sdp, *problem, (3, 3))
    yield "unambiguous PPT, 3 states of 3 × 3", ours, "cvxpy", peer, True
    ours, peer = success(local_povm, *problem, dims=(3, 3)), partial(ppt_sdp, *problem, (3, 3))
    yield "`local_povm`, 3 states of 3 × 3", ours, "cvxpy, the PPT bound alone", peer, False
    for qubits in (3, 5, 8):
        gates = [random_unitary(2**qubits, seed=seed) for seed in (1, 2)]
        peer = partial(np.linalg.eig, gates[0].data)
        yield f"2 gates on {qubits} qubits", success(optimal_probe, gates), "one `eig`", peer, False


def main():
    machine("cvxpy", "clarabel")
    rows = []
    for name, ours, peer, theirs, is_same in problems():
        assert not is_same or abs(ours() - theirs()) < 1e-3, name
        times = race({"qdisc": ours, peer: theirs}, 3, 0.05)
        print(name, file=sys.stderr)
        rows.append([name, duration(times["qdisc"]), peer, against(times, peer)])
        if peer == "one `eig`":
            rows[-1][-1] = f"{duration(times[peer])} (1/{times['qdisc'] / times[peer]:.1f})"
    table(["problem", "qdisc", "beside", "its time"], rows)


if __name__ == "__main__":
    main()
