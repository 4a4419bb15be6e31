"""Gates and times beside other synthesis tools: python -m tests.benchmarks.circuits"""

import sys
import time
from importlib.util import find_spec

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import Isometry, UnitaryGate
from qiskit.transpiler import CouplingMap
from scipy.linalg import null_space

from qiskit_qdisc import (
    Experiment,
    cheapest_povm,
    library,
    naimark_circuit,
    noise_aware_povm,
    optimal_povm,
    pretty_good_povm,
)
from tests.benchmarks.hardware import whole_device_success
from tests.benchmarks.timing import duration, machine, table
from tests.measurements import EQUALLY_GOOD, EXACT, ON_A_DEVICE, ZERO_PLUS

# BQSKit takes many minutes for a generic matrix of four qubits.
BQSKIT_QUBITS = 3


def timed(work, *args, **options):
    start = time.perf_counter()
    return work(*args, **options), time.perf_counter() - start


def isometry_of(povm):
    values, vectors = np.linalg.eigh(povm.effects)
    rows = (vectors.conj().swapaxes(1, 2) * np.sqrt(abs(values))[..., None])[values > 1e-9]
    return np.pad(rows, ((0, 2 ** (len(rows) - 1).bit_length() - len(rows)), (0, 0)))


def unitary_of(isometry):
    return np.hstack([isometry, null_space(isometry.conj().T)])


def routed(operation, edges):
    """Two-qubit gates after Qiskit's strongest transpilation, which may permute the output."""
    circuit = QuantumCircuit(operation.num_qubits).compose(operation)
    both_ways = edges and CouplingMap([*edges, *(edge[::-1] for edge in edges)])
    options = {"optimization_level": 3, "seed_transpiler": 0, "qubits_initially_zero": False}
    return transpile(
        circuit, basis_gates=["u", "cx"], coupling_map=both_ways, **options
    ).num_nonlocal_gates()


def with_qiskit(isometry, edges):
    return min(
        routed(gate, edges)
        for gate in (UnitaryGate(unitary_of(isometry)), Isometry(isometry, 0, 0))
    )


def with_qclib(isometry, edges):
    from qclib.isometry import decompose

    return min(routed(decompose(isometry, scheme=scheme), edges) for scheme in ("ccd", "csd"))


def with_bqskit(isometry, edges):
    import bqskit

    width = len(isometry).bit_length() - 1
    # It numbers qubits from the other end, which leaves a line a line.
    model = bqskit.MachineModel(width, coupling_graph=edges)
    found = bqskit.compile(
        bqskit.qis.UnitaryMatrix(unitary_of(isometry)), model, seed=0, num_workers=2
    )
    return qasm2.loads(
        found.to("qasm"), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    ).num_nonlocal_gates()


def exact_circuits():
    rows = []
    for name, (make, edges, _) in EXACT.items():
        circuit, seconds = timed(naimark_circuit, povm := make(), coupling_map=edges)
        row = [name, f"{circuit.num_nonlocal_gates()} ({duration(seconds)})"]
        for module, peer in (
            ("qiskit", with_qiskit),
            ("qclib", with_qclib),
            ("bqskit", with_bqskit),
        ):
            if not find_spec(module) or (module == "bqskit" and circuit.num_qubits > BQSKIT_QUBITS):
                row.append("not run")
                continue
            count, seconds = timed(peer, isometry_of(povm), edges)
            row.append(f"{count} ({duration(seconds)})")
        rows.append(row)
    table(["POVM", "qdisc", "Qiskit", "qclib", "BQSKit"], rows)


def equally_good():
    rows = []
    for name, (make, _) in EQUALLY_GOOD.items():
        cheap, seconds = timed(cheapest_povm, make())
        rows.append([name, naimark_circuit(cheap).num_nonlocal_gates(), duration(seconds)])
    table(["measurement", "two-qubit gates", "time"], rows)


def on_a_device():
    from qiskit_ibm_runtime.fake_provider import FakeFez

    backend, rows = FakeFez(), []
    for name, (make, _, _) in ON_A_DEVICE.items():
        experiment, seconds = timed(Experiment, optimal_povm(states := make()), backend=backend)
        own = whole_device_success(backend, experiment, states, 200_000)
        figures = (f"{x:.4f}" for x in (experiment.predicted, experiment.predicted_noisy, own))
        rows.append(
            [name, experiment.circuits[0].num_nonlocal_gates(), *figures, duration(seconds)]
        )
    table(
        [
            "states",
            "two-qubit gates",
            "ideal",
            "`predicted_noisy`",
            "`backend.run`",
            "time to build",
        ],
        rows,
    )
    rows = []
    for copies in range(1, 6):
        povm, seconds = timed(noise_aware_povm, ZERO_PLUS.copies(copies), backend=backend)
        experiment = Experiment(povm, backend=backend)
        gates = experiment.circuits[0].num_nonlocal_gates()
        rows.append([copies, gates, f"{experiment.predicted_noisy:.4f}", duration(seconds)])
    table(["copies", "two-qubit gates", "`predicted_noisy`", "time"], rows)


def main():
    machine("bqskit", "numba", "qclib")
    if "--without-numba" in sys.argv:
        sys.modules["numba"] = None
    naimark_circuit(pretty_good_povm(library.symmetric(5)))  # compiles, which is not timed
    exact_circuits()
    equally_good()
    on_a_device()


if __name__ == "__main__":
    main()
