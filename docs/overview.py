"""Draw the README's picture."""

from pathlib import Path

from matplotlib import pyplot
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_qdisc import Experiment, optimal_povm, plot_bloch, plot_result

povm = optimal_povm(["0", "+", "r"], [0.4, 0.3, 0.3])
result = Experiment(povm, backend=FakeManilaV2(), shots=20_000, seed=1).run()
figure = pyplot.figure(figsize=(13, 4.6))
plot_bloch(povm, ax=figure.add_axes((0, 0.12, 0.32, 0.79), projection="3d"))
plot_result(result, ax=figure.add_axes((0.4, 0.14, 0.59, 0.76)))
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
