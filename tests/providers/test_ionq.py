"""IonQ's real client, with its two HTTP calls answered in this process."""

import json
import os

import numpy as np
import pytest
import requests
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2

from qiskit_qdisc import Experiment, Sweep, analyze, library, optimal_povm
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right
from tests.providers.stand_in import REASON, Server, reply
from tests.providers.suite import ProviderChecks, counts_of, curve, pasted

ionq = pytest.importorskip("qiskit_ionq")


def circuit_of(gates, width):
    circuit = QuantumCircuit(width)
    for gate in gates:
        name = {"v": "sx", "vi": "sxdg", "not": "x"}.get(gate["gate"], gate["gate"])
        controls = gate.get("controls", [])
        angle = [gate["rotation"]] if "rotation" in gate else []
        name = "r" + name if name in ("xx", "yy", "zz") else "c" * len(controls) + name
        getattr(circuit, name)(*angle, *controls, *gate["targets"])
    return circuit


class IonQServer(Server):
    max_shots, max_circuits = 10_000, 100

    def __init__(self):
        super().__init__()
        self.pages, self.requests = {}, []

    def post(self, url, data, **_):
        request, job = json.loads(data), f"ionq-{len(self.requests)}"
        self.requests.append(request)
        assert len(request["metadata"]["qiskit_header"]) <= 40_000
        circuits = [entry["circuit"] for entry in request["input"]["circuits"]]
        received = self.accept(request["shots"], circuits)
        tables, width = {}, request["input"]["qubits"]
        for index, gates in enumerate(circuits):
            child = f"{job}-{index}"
            shots = self.sample(circuit_of(gates, width), received.shots) @ 2 ** np.arange(width)
            chances = np.bincount(shots) / len(shots)
            tables[child] = {str(i): p for i, p in enumerate(chances) if p}
            self.pages[f"{child}/shots"] = list(map(str, shots))
            self.pages[child] = {"results": {"shots": {"url": f"/v0.4/jobs/{child}/shots"}}}
        self.pages[f"{job}/probabilities"] = tables
        self.pages[job] = {
            "id": job,
            "status": "failed" if received.fails else "completed",
            "failure": {"code": "InternalError", "error": REASON} if received.fails else None,
            "metadata": request["metadata"],
            "child_job_ids": list(tables),
            "stats": {"qubits": width},
            "results": {"probabilities": {"url": f"/v0.4/jobs/{job}/probabilities"}},
        }
        return reply({"id": job})

    def get(self, url, **_):
        if "/backends/" in url:
            return reply({"qubits": 6})
        return reply({}, 503) if self.is_down() else reply(self.pages[url.split("jobs/")[1]])


@pytest.fixture
def server(monkeypatch):
    server = IonQServer()
    monkeypatch.setattr(requests, "post", server.post)
    monkeypatch.setattr(requests, "get", server.get)
    # The client would look for an account.
    monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", dict)
    for name in [name for name in os.environ if "IONQ" in name]:
        monkeypatch.delenv(name)
    return server


@pytest.fixture
def provider(server):
    return ionq.IonQProvider("not-a-token", "http://localhost/v0.4")


@pytest.fixture
def backend(provider):
    return provider.get_backend("qpu.forte-1")


class TestDevice(ProviderChecks):
    keeps_qubits = keeps_measurement_fixed = False


@pytest.mark.parametrize("case", CASES)
def test_its_simulator(provider, case):
    assert assert_counts_are_right(provider.get_backend("simulator"), case, 0.04).job_id == "ionq-0"


def test_a_users_backend_sampler_gives_right_counts(provider):
    backend = provider.get_backend("qpu.forte-1")
    assert_counts_are_right(backend, "trine", 0.04, BackendSamplerV2(backend=backend))


def test_a_long_sweep_is_split_so_that_it_describes_itself(backend, server, capsys):
    povms = [optimal_povm(library.random_ensemble(3, seed=seed)) for seed in range(20)]
    result = Sweep([*povms, *curve(100)], backend=backend, shots=100).run()
    assert counts_of(pasted(capsys, analyze=analyze, backend=backend)) == counts_of(result)


def test_descriptions_fill_a_header_before_the_circuits_fill_a_job(backend, server, capsys):
    povms = [optimal_povm(library.random_ensemble(2, dim=4, seed=seed)) for seed in range(12)]
    result = Sweep(povms, backend=backend, shots=100).run()
    assert sum(len(job.circuits) for job in server.jobs) <= 100 < 100 * len(server.jobs)
    assert counts_of(pasted(capsys, analyze=analyze, backend=backend)) == counts_of(result)


def test_a_design_that_no_header_holds_is_read_by_its_experiment(backend, capsys):
    povm = optimal_povm(library.random_ensemble(400, seed=0))
    experiment = Experiment(povm, backend=backend, shots=10)
    result = experiment.run()
    assert counts_of(pasted(capsys, experiment=experiment, backend=backend)) == counts_of(result)


def test_a_phase_gate_is_sent_as_a_rotation(backend):
    circuits = [QuantumCircuit(1), QuantumCircuit(1)]
    for circuit, angle in zip(circuits, (1.0, 1.0 + np.pi), strict=True):
        circuit.h(0)
        circuit.p(angle, 0)
    experiment = Experiment(optimal_povm(circuits), backend=backend, preparations=circuits)
    assert experiment.run().empirical == 1


def test_debiasing_can_be_turned_off(backend, server):
    backend.set_options(error_mitigation=ionq.ErrorMitigation.NO_DEBIASING)
    Experiment(TRINE, backend=backend).run()
    assert server.requests[0]["settings"]["error_mitigation"] == {"debiasing": False}


def test_refusals_send_nothing(provider, server):
    with pytest.raises(ValueError, match=r"8 qubits.*has 6"):
        Experiment(TRINE, backend=provider.get_backend("qpu.forte-1"), parallel=4)
    with pytest.raises(ValueError, match='gateset="qis"'):
        Experiment(TRINE, backend=provider.get_backend("qpu.forte-1", gateset="native"))
    assert not server.requests


def test_a_wait_outlasts_the_clients_connection_errors():
    from qiskit_ionq.exceptions import IonQRetriableError

    assert_a_wait_outlasts(IonQRetriableError(requests.ConnectionError()))
