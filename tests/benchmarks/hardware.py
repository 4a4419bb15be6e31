"""Predictions against whole-device simulation: python -m tests.benchmarks.hardware"""

import time
from functools import partial

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator
from scipy.linalg import null_space

from qiskit_qdisc import Ensemble, Experiment, Sweep, decode_counts, library, optimal_povm
from tests.benchmarks.timing import against, duration, machine, race, table
from tests.families import four_outcomes

DEVICES = ("FakeManilaV2", "FakeSherbrooke", "FakeTorino", "FakeFez", "FakeMiami")
SHOTS = 500_000
TRANSPILER_SEEDS = range(10)


def whole_device(backend, circuits, shots):
    result = backend.run(circuits, shots=shots, seed_simulator=2).result()
    return [result.get_counts(i) for i in range(len(circuits))]


def whole_device_success(backend, experiment, ensemble, shots):
    """By ``backend.run``, with each mixed state's eigenstates weighted here, independently."""
    eigenvalues = np.linalg.eigvalsh(ensemble.matrices)[:, ::-1]
    states, which = np.nonzero(eigenvalues > 1e-10)
    circuits = experiment.circuits
    counts = whole_device(backend, circuits, shots)
    hits = [decode_counts(c, n)[j] for c, n, j in zip(circuits, counts, states, strict=True)]
    return (ensemble.priors[states] * eigenvalues[states, which]) @ hits / shots


def generic_losses(backend):
    """The trine through a UnitaryGate dilation and default transpilation, for several seeds."""
    phases = 2 * np.pi * np.arange(3) / 3
    isometry = np.vstack([np.stack([np.ones(3), np.exp(-1j * phases)], axis=1) / 3**0.5, [0, 0]])
    dilation = UnitaryGate(np.hstack([isometry, null_space(isometry.conj().T)]))
    circuits = []
    for phase in phases:
        circuit = QuantumCircuit(2, 2)
        circuit.u(np.pi / 2, phase, 0, 0)
        circuit.barrier()
        circuit.append(dilation, [0, 1])
        circuit.measure([0, 1], [0, 1])
        circuits.append(circuit)
    native = [c for s in TRANSPILER_SEEDS for c in transpile(circuits, backend, seed_transpiler=s)]
    counts = whole_device(backend, native, SHOTS)
    hits = np.mean([n.get(f"{i % 3:02b}", 0) for i, n in enumerate(counts)]) / SHOTS
    # The dilation leaves the string 11 unused. A careful user would read it as the last answer.
    rescued = np.mean([n.get("11", 0) for n in counts[2::3]]) / SHOTS / 3
    return 2 / 3 - hits, 2 / 3 - hits - rescued


def main():
    from qiskit_ibm_runtime import fake_provider

    machine("qiskit-aer", "qiskit-ibm-runtime")
    povms = {"trine": optimal_povm(library.trine()), "four mixed": optimal_povm(*four_outcomes())}
    rows, losses = [], []
    for device in DEVICES:
        backend = getattr(fake_provider, device)()
        for name, povm in povms.items():
            experiment = Experiment(povm, backend=backend, shots=SHOTS, seed=1)
            result = experiment.run()
            own = whole_device_success(backend, experiment, povm.ensemble, SHOTS)
            figures = [f"{x:.4f}" for x in (result.predicted, result.predicted_noisy, own)]
            empirical = f"{result.empirical:.4f} ± {result.stderr:.4f}"
            sigmas = f"{abs(result.empirical - result.predicted_noisy) / result.stderr:.1f}σ"
            rows.append([device, name, *figures, empirical, sigmas])
        if device in ("FakeSherbrooke", "FakeFez"):
            experiments = (
                Experiment(povms["trine"], backend=backend, shots=4 * SHOTS, seed=s)
                for s in range(5)
            )
            loss = np.mean([2 / 3 - experiment.run().empirical for experiment in experiments])
            ratios = [
                f"{generic:.4f} ({loss / generic:.2f})" for generic in generic_losses(backend)
            ]
            losses.append([device, f"{loss:.4f}", *ratios])
    header = ["device", "ensemble", "ideal", "`predicted_noisy`", "`backend.run`", "`empirical`"]
    table([*header, "from `predicted_noisy`"], rows)
    table(
        [
            "device",
            "trine's loss",
            "generic dilation (ratio)",
            "with its spare string decoded (ratio)",
        ],
        losses,
    )

    def seconds(work):
        backend, start = fake_provider.FakeFez(), time.perf_counter()
        work(backend)
        return time.perf_counter() - start

    model = seconds(AerSimulator.from_backend)
    rows = [["`AerSimulator.from_backend` alone", f"{model:.2f} s", "1"]]
    for parallel in (1, 20):
        taken = seconds(
            lambda b, n=parallel: str(Experiment(povms["trine"], backend=b, parallel=n).run())
        )
        rows.append(
            [
                f"trine built, run and analysed, `parallel={parallel}`",
                f"{taken:.2f} s",
                f"{taken / model:.2f}",
            ]
        )
    table(["FakeFez", "time", "ratio"], rows)
    sweeps(fake_provider.FakeFez())


def sweeps(backend):
    grid = np.linspace(0.2, 0.45, 100)
    curves = {
        "mirror-symmetric states": [
            optimal_povm(library.mirror_symmetric(2 * np.pi / 3, p)) for p in grid
        ],
        "3 copies of two states": [
            optimal_povm(Ensemble(["0", "+"]).copies(3), [p, 1 - p]) for p in grid
        ],
    }
    rows = []
    for name, povms in curves.items():
        contenders = {n: partial(Sweep, povms[:n], backend=backend) for n in (1, 100)}
        times = race(contenders, rounds=3)
        rows.append([name, duration(times[1]), against(times, 100, 1)])
    table(["sweep on FakeFez", "1 point", "100 points"], rows)


if __name__ == "__main__":
    main()
