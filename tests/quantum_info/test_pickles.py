"""Pickles of every release open.

Each fixture was written by its release. It holds the objects as made ("fresh"), and the values of
their attributes ("expected"). The first release also pickled what it had cached, so its fixture has
the objects after all their attributes were read too ("used").
"""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from qiskit_qdisc import POVM, StrategyPOVM, naimark_circuit, optimal_povm
from tests.oracles import assert_close, implemented_effects

FIXTURES = {
    file.stem: pickle.loads(file.read_bytes())
    for file in sorted((Path(__file__).parent / "fixtures").glob("*.pickle"))
}
CASES = [
    (release, name, age)
    for release, fixture in FIXTURES.items()
    for name in fixture["expected"]
    for age in ("fresh", "used")
    if age in fixture
]


@cache
def opened(release, age):
    return pickle.loads(FIXTURES[release][age])


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize(("release", "name", "age"), CASES)
def test_a_released_pickle_opens_whole(release, name, age, again):
    loaded = opened(release, age)[name]
    if again:
        loaded = pickle.loads(pickle.dumps(loaded))
    for attribute, expected in FIXTURES[release]["expected"][name].items():
        value = str(loaded) if attribute == "text" else getattr(loaded, attribute)
        if isinstance(expected, np.ndarray | float):
            np.testing.assert_allclose(value, expected, rtol=0, atol=1e-13)
            assert isinstance(value, float) or not value.flags.writeable
        else:
            assert value == expected
    if isinstance(loaded, POVM) and loaded.dim <= 8:
        circuit = naimark_circuit(loaded)
        assert_close(implemented_effects(circuit, loaded.dim), loaded.effects, 1e-9)
    if isinstance(loaded, StrategyPOVM):
        assert optimal_povm(loaded.ensemble).gap < 1e-9
