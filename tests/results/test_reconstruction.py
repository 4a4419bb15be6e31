"""The likeliest POVM where it lies on the boundary."""

import numpy as np

from qiskit_qdisc import Ensemble
from qiskit_qdisc.results.reconstruction import interval_of_fidelity, likeliest_effects
from tests.oracles import assert_close

PROBES = np.array(Ensemble(list("01+-rl")).matrices)


def test_exact_counts_give_back_a_projective_measurement():
    counts = np.array([[100, 0], [0, 100]] + [[50, 50]] * 4)
    assert_close(likeliest_effects(PROBES, counts), PROBES[:2], 1e-9)


def test_an_outcome_that_is_never_seen_leaves_the_fidelity_uncertain():
    effects = np.array([np.eye(2), np.zeros((2, 2))], dtype=complex)
    counts = np.array([[3, 0]] * 6)
    assert_close(likeliest_effects(PROBES, counts), effects, 1e-9)
    low, high = interval_of_fidelity(PROBES[:2], effects, PROBES, counts)
    # The second effect could be 0, or 0.3·|1⟩⟨1|, which stays unseen in 5 % of such experiments.
    assert low < 0.25 < (1 + np.sqrt(0.3)) ** 2 / 4 < high
