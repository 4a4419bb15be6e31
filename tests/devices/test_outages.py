"""IBM's own job class against a server that fails for a while, and a device that changes."""

import json
from http.client import IncompleteRead
from types import SimpleNamespace

import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator, noise

from qiskit_qdisc import Experiment, analyze, library, optimal_povm
from qiskit_qdisc.__main__ import main
from tests.oracles import assert_close
from tests.providers.checks import assert_a_wait_outlasts

runtime = pytest.importorskip("qiskit_ibm_runtime")
from qiskit_ibm_runtime.api.exceptions import RequestsApiError  # noqa: E402

TRINE = optimal_povm(library.trine())
OFFLINE, TOO_MANY = RequestsApiError("no route"), RequestsApiError("slow down", 429)
HTML = json.JSONDecodeError("Expecting value", "<html>", 0)


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr("time.sleep", (slept := []).append)
    return slept


def unreliable(service, monkeypatch, statuses=(), downloads=()):
    """Let the service hand out the client's real jobs, which meet these faults first."""
    run = service._run

    def answer(faults, value):
        fault = next(faults, value)
        if isinstance(fault, Exception):
            raise fault
        return fault

    def real_job(*args, **kwargs):
        done, faults = run(*args, **kwargs), (iter(statuses), iter(downloads))
        client = SimpleNamespace(
            job_get=lambda *_, **__: answer(faults[0], {"state": {"status": "Completed"}}),
            job_results=lambda *_, **__: answer(faults[1], done.response),
        )
        return runtime.RuntimeJobV2(None, client, done.job_id(), "executor", service)

    monkeypatch.setattr(service, "_run", real_job)


def test_a_run_outlasts_outages_of_status_and_download(service, monkeypatch, pauses, capsys):
    unreliable(service, monkeypatch, [OFFLINE] * 40 + [TOO_MANY, HTML], [TOO_MANY, OFFLINE, ""])
    assert Experiment(TRINE, backend=service.backend(), shots=500).run().agrees
    assert pauses[:8] == [1, 2, 4, 8, 16, 32, 60, 60]
    assert "no answer (HTTP 429); trying again" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("faults", "cause", "longest"),
    [
        ({"statuses": [RequestsApiError("gone", 404)] * 9}, "gone", 10),
        ({"downloads": [""] * 9}, "reply was empty", 10),
        ({"statuses": [OFFLINE] * 999}, "no route", 7300),
    ],
)
def test_a_lasting_refusal_ends_with_the_id(service, monkeypatch, pauses, faults, cause, longest):
    unreliable(service, monkeypatch, **faults)
    with pytest.raises(RuntimeError, match=rf'{cause}.*service\.job\("offline0"\)'):
        Experiment(TRINE, backend=service.backend(), shots=10).run()
    assert longest / 10 < sum(pauses) < longest


@pytest.mark.parametrize("error", [ConnectionResetError(), TimeoutError(), IncompleteRead(b"")])
def test_a_wait_outlasts_the_standard_librarys_errors(error):
    assert_a_wait_outlasts(error)


def test_an_empty_reply_is_not_the_users_fault():
    with pytest.raises(TypeError, match=r"reply is empty\. The job is not lost"):
        analyze(None)


@pytest.mark.usefixtures("pauses")
def test_the_commands_advice_is_a_command(service, monkeypatch, capsys):
    unreliable(service, monkeypatch, downloads=[""] * 9)
    assert main(["trine", "--backend", "ibm_offline", "--shots", "10"]) == 1
    said = capsys.readouterr().err
    assert said.splitlines()[-1].endswith("qdisc --job offline0")
    assert "service.job" not in said


def test_an_old_backend_object_is_built_on_with_todays_calibration(service):
    backend = service.backend()
    first = Experiment(TRINE, backend=backend)
    qubit = first.qubits[0][0]
    service.recalibrate(qubit, readout_error=0.3, prob_meas0_prep1=0.3, prob_meas1_prep0=0.3)
    assert qubit not in Experiment(TRINE, backend=backend).qubits[0]
    with pytest.warns(UserWarning, match=rf"now 0\.\d+, not {first.predicted_noisy:.4f}"):
        first.submit()
    service.recalibrate(qubit, readout_error=0.6, prob_meas0_prep1=0.6, prob_meas1_prep0=0.6)
    with pytest.raises(ValueError, match=f"Qubit {qubit} .* dead by its latest"):
        first.submit()
    assert len(service.jobs) == 1


def test_the_prediction_is_for_the_sampler_that_is_used(service):
    backend, model = service.backend(), noise.NoiseModel()
    experiment = Experiment(optimal_povm(["0", "1"], [0.9, 0.1]), backend=backend, shots=50_000)
    ((qubit,),), known = experiment.qubits, service.fake.properties().qubit_property
    up, down = (known(qubit, name)[0] for name in ("prob_meas1_prep0", "prob_meas0_prep1"))
    model.add_readout_error([[1 - up, up], [down, 1 - down]], [qubit])
    service.simulator = AerSimulator(noise_model=model)
    twirling = runtime.Sampler(mode=backend, options={"twirling": {"enable_measure": True}})
    local = runtime.Sampler(mode=service.fake, options={"simulator": {"seed_simulator": 1}})
    on_fake = Experiment(optimal_povm(["0", "1"], [0.9, 0.1]), backend=service.fake, shots=50_000)
    results = {
        0.990: [experiment.run()],
        0.985: [
            experiment.run(twirling),
            analyze(twirling.run(experiment.pubs).result()),
            on_fake.run(local),
        ],
    }
    for expected, group in results.items():
        assert_close([result.predicted_noisy for result in group], expected, 5e-4)
        assert all(result.agrees for result in group)


def test_unclassified_measurements_are_refused_before_sending(service):
    backend = service.backend()
    kerneled = runtime.Sampler(mode=backend, options={"execution": {"meas_type": "kerneled"}})
    raw = BackendSamplerV2(backend=service.fake, options={"run_options": {"meas_level": 1}})
    for sampler in (kerneled, raw):
        with pytest.raises(ValueError, match="unclassified"):
            Experiment(TRINE, backend=backend).submit(sampler)
    assert not service.jobs
