import json
import pickle
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin, SamplerPubResult, StatevectorSampler
from qiskit_aer import AerSimulator

from qiskit_qdisc import Experiment, Sweep, analyze, library, optimal_povm, unambiguous_povm
from qiskit_qdisc.devices.submission import request_bytes
from tests.families import four_outcomes
from tests.oracles import ROOT, assert_close, run_python

runtime = pytest.importorskip("qiskit_ibm_runtime")

TRINE, FOUR = optimal_povm(library.trine()), optimal_povm(*four_outcomes())


def test_a_real_backend_gets_ibms_sampler_and_the_id_is_shown(service, capsys):
    experiment = Experiment(FOUR, backend=service.least_busy())
    result = experiment.run()
    assert (result.job_id, result.backend, result.agrees) == ("offline0", "ibm_offline", True)
    assert result.predicted_noisy == experiment.predicted_noisy
    assert_close(result.predicted_noisy, Experiment(FOUR, backend=service.fake).predicted_noisy)
    shown = capsys.readouterr().err
    assert all(f"Job offline0: {status}" in shown for status in ("QUEUED", "RUNNING", "DONE"))
    assert 'analyze(service.job("offline0").result())' in shown


@pytest.mark.parametrize(
    ("povm", "parallel"), [(FOUR, 2), (unambiguous_povm(library.trine().copies(2)), 1)]
)
def test_a_twirled_result_is_analysed_in_a_fresh_process_after_ibms_encoding(
    service, tmp_path, povm, parallel
):
    backend, service.simulator = service.least_busy(), AerSimulator()
    sampler = runtime.Sampler(mode=backend)
    sampler.options.twirling.enable_gates = sampler.options.twirling.enable_measure = True
    job = Experiment(povm, backend=backend, shots=1000, parallel=parallel).submit(sampler)
    (tmp_path / "response").write_text(job.response)
    code = """
import json, pathlib, sys
sys.path.insert(0, sys.argv[2])
from qiskit_qdisc import analyze
from tests.devices.offline_ibm import decode
r = analyze(decode(pathlib.Path(sys.argv[1]).read_text()))
print(json.dumps([r.empirical, r.mitigated, r.predicted, r.counts.sum(axis=2).ravel().tolist()]))
"""
    empirical, mitigated, predicted, shots = json.loads(
        run_python(code, tmp_path / "response", ROOT)
    )
    here = analyze(job.result())
    assert set(shots) == {1024}
    assert (empirical, mitigated) == (here.empirical, here.mitigated)
    assert_close(predicted, povm.success_probability)
    assert abs(empirical - predicted) < 3 * here.stderr
    assert mitigated == pytest.approx(empirical)


def test_a_users_batch_and_options_are_used_in_local_mode(fakes):
    backend = fakes.FakeManilaV2()
    with runtime.Batch(backend=backend) as batch:
        sampler = runtime.Sampler(mode=batch)
        sampler.options.simulator.seed_simulator = 1
        sampler.options.dynamical_decoupling.enable = True
        job = Experiment(TRINE, backend=backend, shots=2000).submit(sampler)
        result = job.result()
    assert result.metadata["options"]["dynamical_decoupling"]["enable"]
    assert analyze(result).agrees


def test_nothing_is_sent_that_the_device_cannot_run(service, fakes):
    backend = service.least_busy()
    with pytest.raises(ValueError, match=r"does not support.*backend=backend"):
        Experiment(TRINE, qubits=(0, 4)).submit(runtime.Sampler(mode=backend))
    with pytest.raises(ValueError, match="built for aer_simulator"):
        Experiment(TRINE).submit(runtime.Sampler(mode=backend))
    with pytest.raises(ValueError, match="built for fake_athens"):
        Experiment(TRINE, backend=fakes.FakeAthensV2()).submit(runtime.Sampler(mode=backend))

    oversized = Experiment(TRINE, backend=backend, shots=2_000_001)
    assert "OVER" in str(oversized)
    with pytest.raises(ValueError, match=r"10,000,000.*2,000,000 or fewer"):
        oversized.submit()
    twirling = runtime.Sampler(
        mode=backend, options={"twirling": {"enable_gates": True, "num_randomizations": 7}}
    )
    with pytest.raises(ValueError, match="twirling"):
        Experiment(TRINE, backend=backend, shots=2_000_000).submit(twirling)
    assert not service.jobs


def test_a_pickled_experiment_leaves_the_account_behind(service):
    service.secret = "not-a-real-token"
    data = pickle.dumps(Experiment(TRINE, backend=service.least_busy()))
    assert service.secret.encode() not in data
    with pytest.raises(ValueError, match="Pass a sampler"):
        pickle.loads(data).submit()


def raising(error):
    def call():
        raise error

    return call


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (raising(KeyboardInterrupt()), KeyboardInterrupt),
        (raising(ConnectionError("offline")), RuntimeError),
        (lambda: "ERROR", RuntimeError),
        (lambda: "CANCELLED", RuntimeError),
    ],
)
def test_however_the_wait_ends_the_id_is_not_lost(status, expected, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    job = SimpleNamespace(job_id=lambda: "abc123", status=status, result=raising(OSError("failed")))
    with pytest.raises(expected, match=r'analyze\(service\.job\("abc123"\)\.result\(\)\)'):
        Experiment(TRINE).run(SimpleNamespace(run=lambda pubs: job))


def test_foreign_and_incomplete_results_are_refused_by_name(fakes):
    experiment = Experiment(TRINE, backend=fakes.FakeManilaV2(), shots=10)
    job = experiment.submit()
    signals, zeros, ones = job.result()
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    cut = SamplerPubResult(DataBin(outcome=signals.data.outcome[:2], shape=(2,)), signals.metadata)
    other = Experiment(FOUR, backend=fakes.FakeManilaV2(), shots=10).submit().result()
    for result, message in (
        (StatevectorSampler().run([circuit]).result(), "Pub 0.*does not come from"),
        ([signals, zeros], "incomplete.*'readout_ones'"),
        ([zeros, ones], "incomplete.*'signals'"),
        ([], "incomplete"),
        ([cut, zeros, ones], "incomplete.*shape"),
        ([signals, other[1], ones], "mixes"),
    ):
        with pytest.raises(ValueError, match=message):
            analyze(result)
    with pytest.raises(TypeError, match=r"job\.result\(\)"):
        analyze(job)
    assert analyze([ones, signals, zeros]).mitigated == analyze(job.result()).mitigated


@pytest.mark.parametrize("twirled", [(), ("measure",), ("gates", "measure")])
def test_the_estimate_of_a_requests_size(service, monkeypatch, twirled):
    backend, sizes = service.least_busy(), []
    monkeypatch.setattr(service, "_run", lambda inputs, **_: sizes.append(len(json.dumps(inputs))))
    sampler = runtime.Sampler(mode=backend)
    for part in twirled:
        setattr(sampler.options.twirling, f"enable_{part}", True)
    curve = [optimal_povm(library.mirror_symmetric(angle, 0.3)) for angle in (1, 1.5, 2, 2.5)]
    for job in (
        Sweep(curve, backend=backend),
        Experiment(FOUR, backend=backend, parallel=2),
        Experiment(optimal_povm(library.random_ensemble(100, seed=0)), backend=backend),
        Experiment(optimal_povm(library.trine().copies(3)), backend=backend),
    ):
        job.submit(sampler)
        assert sizes[-1] <= request_bytes(job.pubs, sampler) < 1.6 * sizes[-1]


@pytest.mark.filterwarnings("ignore:.*(Sampler|local testing mode)")
@pytest.mark.parametrize("twirled", [False, True])
def test_the_server_side_sampler_on_a_fake_reads_out_as_the_fake_does(fakes, twirled):
    from qiskit_ibm_runtime.server_side import SamplerV2

    backend = fakes.FakeManilaV2()
    experiment = Experiment(optimal_povm(["0", "1"], [0.1, 0.9]), backend=backend, shots=20_000)
    sampler = SamplerV2(mode=backend, options={"simulator": {"seed_simulator": 1}})
    sampler.options.twirling.enable_measure = twirled
    result = experiment.run(sampler)
    assert (result.predicted_noisy, result.agrees) == (experiment.predicted_noisy, True)


@pytest.mark.parametrize("primitive", ["Executor", "Estimator"])
def test_another_primitive_is_refused_by_name(service, primitive):
    backend = service.least_busy()
    with pytest.raises(TypeError, match=f"{primitive}.* is not one"):
        Experiment(TRINE, backend=backend).run(getattr(runtime, primitive)(mode=backend))
