from itertools import product

import numpy as np
import pytest

from qiskit_qdisc import (
    Ensemble,
    Experiment,
    ExperimentResult,
    Sweep,
    SweepResult,
    analyze,
    library,
    optimal_povm,
    plot_result,
    unambiguous_povm,
)
from tests.devices.test_other_backends import Other
from tests.families import four_outcomes
from tests.oracles import assert_close, edges_of

GRID = [0.45, 0.3, 0.35, 0.4]
CURVE = [optimal_povm(library.mirror_symmetric(2 * np.pi / 3, p)) for p in GRID]


@pytest.mark.parametrize("parallel", [1, 2])
def test_all_points_share_their_qubits_and_one_calibration(fakes, parallel):
    backend, povms = (
        fakes.FakeManilaV2(),
        [*CURVE, optimal_povm(*four_outcomes()), unambiguous_povm(["0", "r"])],
    )
    sweep = Sweep(povms, backend=backend, shots=20_000, seed=2, parallel=parallel)
    assert [pub.size for pub in sweep.pubs] == [3, 3, 3, 3, 8, 2, 1, 1]
    result = sweep.run()
    assert_close(result.predicted, [povm.success_probability for povm in povms])
    for point, povm in zip(result, povms, strict=True):
        assert point.qubits == tuple(group[: len(point.qubits[0])] for group in sweep.qubits)
        assert point.agrees
        assert point.table_p_value > 1e-3
        assert_close(point.predicted_recalibrated, point.predicted_noisy, 0.003)
        alone = Experiment(povm, backend=backend, qubits=sweep.qubits)
        assert_close(point.predicted_noisy, alone.predicted_noisy, 0.02)
    assert np.array_equal(analyze(sweep.submit().result()).empirical, result.empirical)


def test_it_is_one_job_that_its_id_brings_back(service, tmp_path):
    pd = pytest.importorskip("pandas")
    job_id = (
        Sweep(CURVE, values=np.array(GRID), backend=service.backend(), shots=300).submit().job_id()
    )
    analyze(service.job(job_id).result(), job_id=job_id).save(tmp_path / "s.json")
    result = SweepResult.load(tmp_path / "s.json")
    table = pd.DataFrame(result.to_dict())
    assert (len(service.jobs), result.job_id, table.value.tolist()) == (1, job_id, GRID)
    assert np.array_equal(table[["interval_low", "interval_high"]], result.interval)
    assert np.array_equal(table.predicted_noisy, result.predicted_noisy)
    assert result[1:3].values.tolist() == GRID[1:3]
    assert f"{result[-1].empirical:.4f}" in str(result)
    with pytest.raises(ValueError, match=r"SweepResult\.load"):
        ExperimentResult.load(tmp_path / "s.json")
    with pytest.raises(ValueError, match="incomplete"):
        analyze(list(service.job(job_id).result())[1:])
    with pytest.raises(ValueError, match="10,000,000"):
        Sweep(CURVE, backend=service.backend(), shots=10**6).submit()


def test_named_points_on_another_provider():
    result = Sweep(CURVE[:2], values=["two", "three"], backend=Other(form="counts", cap=500)).run()
    assert result.values.tolist() == ["two", "three"]
    assert_close(result.empirical, result.predicted, 0.02)
    assert result.predicted_noisy is result[0].drift_p_value is None


def test_points_of_several_qubits_on_the_given_ones(fakes):
    povms = [
        optimal_povm(Ensemble(["0", [np.cos(t), 1j * np.sin(t)]]).copies(n))
        for n, t in product([1, 3], [0.4, 0.5, 0.6])
    ]
    result = Sweep(povms, backend=fakes.FakeManilaV2(), qubits=(4, 3, 2), seed=1).run()
    assert all(point.agrees for point in result)
    assert [point.qubits for point in result] == [((4,),)] * 3 + [((4, 3, 2),)] * 3
    assert [len(edges_of(point.circuits[0])) for point in result] == [0] * 3 + [2] * 3


@pytest.mark.parametrize(
    ("povms", "options", "error", "message"),
    [
        ([], {}, ValueError, "from 1 to"),
        (CURVE[0], {}, TypeError, "goes to Experiment"),
        ([CURVE[0], CURVE[0].effects], {}, TypeError, "Point 1"),
        (CURVE, {"values": [1, 2]}, ValueError, "each of the 4"),
        (CURVE, {"values": [1, 2, np.nan, 4]}, ValueError, r"values\[2\]"),
        (CURVE, {"qubits": [0]}, ValueError, "needs 2 qubits"),
    ],
)
def test_refusals(povms, options, error, message):
    with pytest.raises(error, match=message):
        Sweep(povms, **options)


def test_a_sweep_exports_and_plots_every_rate(fakes):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    angles = np.array([0.4, 0.8, 1.2])
    pairs = [[[1, 0], [np.cos(angle), np.sin(angle)]] for angle in angles]
    povms = [*map(unambiguous_povm, pairs), optimal_povm(pairs[0])]
    result = Sweep(povms, backend=fakes.FakeManilaV2(), seed=1).run()
    rates, columns = result.rates, result.to_dict()
    assert_close(rates["inconclusive"].predicted, [*np.cos(angles), 0])
    assert_close(sum(rate.empirical for rate in rates.values()), 1)
    assert_close(sum(rate.predicted_noisy for rate in rates.values()), 1)
    for name in ("error", "inconclusive"):
        predicted, noisy, empirical, interval = rates[name]
        assert_close(interval[1], result[1].rates[name].interval, 0)
        expected = {"predicted": predicted, "predicted_noisy": noisy, "rate": empirical}
        for key, values in {**expected, "low": interval[:, 0], "high": interval[:, 1]}.items():
            assert_close(columns[f"{name}_{key}"][:3], values[:3], 0)
        (axes,) = plot_result(result, panel=name).axes
        assert_close([line.get_ydata() for line in axes.lines[:3]], list(expected.values()), 0)
        assert axes.get_ylabel() == f"{name} probability"
    ideal = Sweep(povms[3:], seed=1).run()
    assert ideal.rates["error"].predicted_noisy is None
    with pytest.raises(ValueError, match="no panel 'inconclusive'"):
        plot_result(ideal, panel="inconclusive")
    pyplot.close("all")
