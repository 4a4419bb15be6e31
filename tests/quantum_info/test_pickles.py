"""Pickles were the only way for release 0.1 to store an ensemble or a POVM.

The fixture was written by that release. It holds the objects as made ("fresh"), the same after all
their attributes were read ("used"), and the values of those attributes ("expected").
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

from qiskit_qdisc import POVM, StrategyPOVM, naimark_circuit, optimal_povm
from tests.oracles import assert_close, implemented_effects

FIXTURE = pickle.loads((Path(__file__).parent / "fixtures" / "release_0_1.pickle").read_bytes())


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("age", ["fresh", "used"])
@pytest.mark.parametrize("name", FIXTURE["expected"])
def test_a_released_pickle_opens_whole(name, age, again):
    loaded = pickle.loads(FIXTURE[age])[name]
    if again:
        loaded = pickle.loads(pickle.dumps(loaded))
    for attribute, expected in FIXTURE["expected"][name].items():
        value = str(loaded) if attribute == "text" else getattr(loaded, attribute)
        if isinstance(expected, np.ndarray | float):
            np.testing.assert_allclose(value, expected, rtol=0, atol=1e-13)
            assert isinstance(value, float) or not value.flags.writeable
        else:
            assert value == expected
    if isinstance(loaded, POVM):
        circuit = naimark_circuit(loaded)
        assert_close(implemented_effects(circuit, loaded.dim), loaded.effects, 1e-9)
    if isinstance(loaded, StrategyPOVM):
        assert optimal_povm(loaded.ensemble).gap < 1e-9
