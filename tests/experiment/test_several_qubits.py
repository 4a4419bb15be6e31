"""Experiments whose circuits are searched for the device."""

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from qiskit_qdisc import (
    Ensemble,
    Experiment,
    analyze,
    cheapest_povm,
    decode_counts,
    library,
    max_confidence_povm,
    noise_aware_povm,
    optimal_povm,
    unambiguous_povm,
)
from tests.families import random_states
from tests.measurements import (
    GHZ_BASIS,
    ON_A_DEVICE,
    ZERO_PLUS,
    ghz,
    in_line,
    local_rotation,
    w_state,
)
from tests.oracles import assert_close, edges_of

STAR = [(0, 1), (0, 2), (0, 3)]


@pytest.fixture(scope="module")
def fez(fakes):
    return fakes.FakeFez()


def device(edges):
    return GenericBackendV2(4, coupling_map=edges and [list(edge) for edge in edges], seed=1)


def assert_exact(experiment, povm):
    """Run without noise, the very circuits give Born's probabilities, on edges of the device."""
    weights = np.linalg.eigvalsh(povm.ensemble.matrices)[:, ::-1]
    table = np.zeros((len(weights), len(povm)))
    for circuit, j, column in zip(experiment.circuits, *np.nonzero(weights > 1e-10), strict=True):
        bare = circuit.remove_final_measurements(inplace=False)
        bare.save_probabilities(experiment.qubits[0])
        chances = AerSimulator().run(bare, shots=1).result().data()["probabilities"]
        table[j] += (
            weights[j, column]
            * chances
            @ [decode_counts(circuit, {i: 1}) for i in range(len(chances))]
        )
    assert_close(table, np.einsum("jab,kba->jk", povm.ensemble.matrices, povm.effects).real, 1e-9)


@pytest.mark.parametrize("name", ON_A_DEVICE)
def test_the_promised_figures(fez, name):
    make, most, least = ON_A_DEVICE[name]
    experiment = Experiment(povm := optimal_povm(make()), backend=fez, seed=1)
    assert max(circuit.num_nonlocal_gates() for circuit in experiment.circuits) <= most
    assert experiment.predicted_noisy >= least
    assert_exact(experiment, povm)
    assert experiment.run().agrees


@pytest.mark.filterwarnings("ignore:Noise is predicted")
@pytest.mark.parametrize("edges", [in_line(4), STAR, None], ids=["line", "star", "all"])
@pytest.mark.parametrize(
    ("solve", "shape"), [(optimal_povm, (2, 8, 2)), (unambiguous_povm, (3, 4, 1))]
)
def test_generic_ensembles_on_several_couplings(solve, shape, edges):
    povm = solve(*random_states(np.random.default_rng(5), *shape))
    experiment = Experiment(povm, backend=device(edges), seed=1)
    assert_exact(experiment, povm)
    assert len(experiment.qubits[0]) == 3
    assert edges is None or all(set(edges_of(c)) <= set(edges) for c in experiment.circuits)
    assert experiment.run().agrees


def test_rotated_copies_fold_on_a_star_and_on_given_qubits():
    povm = optimal_povm(
        ZERO_PLUS.copies(4).evolve(local_rotation(4, np.random.default_rng(0))), [0.3, 0.7]
    )
    for qubits in (None, (2, 1, 0, 3)):
        experiment = Experiment(povm, backend=device(STAR), qubits=qubits)
        assert_exact(experiment, povm)
        assert experiment.circuits[0].num_nonlocal_gates() <= 4
    with pytest.raises(ValueError, match="not coupled"):
        Experiment(optimal_povm(ZERO_PLUS.copies(3)), backend=device(STAR), qubits=(1, 2, 3))


def test_each_state_pays_for_its_own_entanglement(fez):
    povm = optimal_povm([w_state(4), "0+r1", ghz(4)])
    experiment = Experiment(povm, backend=fez, seed=1, shots=500)
    assert_exact(experiment, povm)
    heads = [c.data[: [step.name for step in c.data].index("barrier")] for c in experiment.circuits]
    counts = [sum(step.name == "cz" for step in head) for head in heads]
    assert (counts[0] <= 5, counts[1:]) == (True, [0, 3])
    raw = experiment.submit().result()
    result = analyze(list(raw)[::-1])
    assert result.agrees
    assert np.array_equal(
        (experiment.decode(raw)[..., None] == range(3)).sum(2), result.answer_counts
    )


def test_a_real_device_idles_and_a_fake_does_not(service):
    povm = optimal_povm(GHZ_BASIS)
    with pytest.warns(UserWarning, match="noise_aware_povm"):
        real, fake = (
            Experiment(povm, backend=b, qubits=(0, 1, 2)) for b in (service.backend(), service.fake)
        )
    assert "noise_aware_povm" in str(real)
    assert 0.003 < fake.predicted_noisy - real.predicted_noisy < 0.05


def test_a_cheapest_circuit_is_the_one_that_runs(fez):
    cheap = cheapest_povm(optimal_povm(library.trine().copies(3)), max_gates=1)
    experiment = Experiment(cheap, backend=fez)
    assert experiment.circuits[0].num_nonlocal_gates() == 1
    assert_exact(experiment, cheap)


def test_another_copy_never_lowers_the_noise_aware_prediction(fakes):
    backend, states = fakes.FakeManilaV2(), Ensemble(["0", [0.28, 0.96j]], [0.6, 0.4])
    povms = [noise_aware_povm(states.copies(n), backend=backend) for n in (1, 2, 3)]
    figures = [Experiment(povm, backend=backend).predicted_noisy for povm in povms]
    assert np.diff(figures).min() >= -1e-12
    assert f"{figures[-1]:.4f}" in povms[-1].reason
    assert "ignoring qubit" in povms[-1].reason


def test_qubits_that_an_optimum_of_higher_rank_needed_are_still_accepted(fakes):
    povm = max_confidence_povm(library.six_state())
    assert Experiment(povm, backend=fakes.FakeManilaV2(), qubits=(2, 1, 0)).qubits == ((2,),)


def test_a_povm_is_not_taken_for_its_states(fakes):
    with pytest.raises(TypeError, match=r"\.ensemble"):
        noise_aware_povm(optimal_povm(["0", "+"]), backend=fakes.FakeManilaV2())
