"""Check an install that has the base dependencies alone."""

from importlib import metadata, resources, util

import qiskit_qdisc as qdisc

assert resources.files(qdisc).joinpath("py.typed").is_file()
assert qdisc.__version__ == metadata.version("qiskit-qdisc")
assert not any(map(util.find_spec, ("numba", "matplotlib", "qiskit_ibm_runtime")))
assert qdisc.optimal_batch(["0", "1"]).success_probability == 1
