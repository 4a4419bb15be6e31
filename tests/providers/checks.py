"""Cases and assertions for any backend that is not IBM's."""

from unittest.mock import Mock, patch

import numpy as np

from qiskit_qdisc import Experiment, library, optimal_povm
from qiskit_qdisc.devices import wait
from tests.families import four_outcomes, random_states
from tests.oracles import assert_close, joint

TRINE = optimal_povm(library.trine())
CASES = {
    "trine": (TRINE, 1),
    "four mixed": (optimal_povm(*four_outcomes()), 1),
    "two copies": (optimal_povm(["0", "+", "r"], [0.4, 0.3, 0.3]), 2),
    "qutrits": (optimal_povm(*random_states(np.random.default_rng(0), 3, 3, 1)), 1),
}


def assert_counts_are_right(backend, case, atol, sampler=None, shots=4096):
    povm, parallel = CASES[case]
    result = Experiment(povm, backend=backend, parallel=parallel, shots=shots).run(sampler)
    states = povm.ensemble.matrices
    assert_close(result.confusion, joint(povm.effects, states, np.ones(len(states))), atol)
    assert (result.counts.sum(axis=2) == shots).all()
    return result


def assert_a_wait_outlasts(error, cause=None):
    """Both the status and the download fail five times with ``error``, raised from ``cause``."""
    error.__cause__ = cause
    job = Mock()
    job.status.side_effect = [*[error] * 5, "DONE"]
    job.result.side_effect = [*[error] * 5, "the result"]
    with patch("time.sleep"):
        assert wait(job, "") == "the result"
