"""IonQ's real client, with its two HTTP calls answered in this process."""

import json
import os

import numpy as np
import pytest
import requests
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import Statevector

from qiskit_qdisc import Experiment, analyze, library, optimal_povm
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right

ionq = pytest.importorskip("qiskit_ionq")


def probabilities(gates, width):
    circuit = QuantumCircuit(width)
    for gate in gates:
        name = {"v": "sx", "vi": "sxdg", "not": "x"}.get(gate["gate"], gate["gate"])
        controls = gate.get("controls", [])
        angle = [gate["rotation"]] if "rotation" in gate else []
        name = "r" + name if name in ("xx", "yy", "zz") else "c" * len(controls) + name
        getattr(circuit, name)(*angle, *controls, *gate["targets"])
    return Statevector(circuit).probabilities()


class Server:
    def __init__(self):
        self.pages, self.requests, self.rng = {}, [], np.random.default_rng(0)

    def post(self, url, data, **_):
        request, job = json.loads(data), f"ionq-{len(self.requests)}"
        self.requests.append(request)
        assert request["shots"] <= 10_000
        assert len(request["metadata"]["qiskit_header"]) <= 40_000
        tables, width = {}, request["input"]["qubits"]
        for index, circuit in enumerate(request["input"]["circuits"]):
            child, chances = f"{job}-{index}", probabilities(circuit["circuit"], width)
            shots = self.rng.choice(len(chances), request["shots"], p=chances)
            if request["backend"] != "simulator":
                chances = np.bincount(shots) / len(shots)
            tables[child] = {str(i): p for i, p in enumerate(chances) if p > 1e-12}
            self.pages[f"{child}/shots"] = list(map(str, shots))
            self.pages[child] = {"results": {"shots": {"url": f"/v0.4/jobs/{child}/shots"}}}
        self.pages[f"{job}/probabilities"] = tables
        self.pages[job] = {
            "id": job,
            "status": "completed",
            "metadata": request["metadata"],
            "child_job_ids": list(tables),
            "stats": {"qubits": width},
            "results": {"probabilities": {"url": f"/v0.4/jobs/{job}/probabilities"}},
        }
        return self.reply({"id": job})

    def get(self, url, **_):
        return self.reply(
            {"qubits": 6} if "/backends/" in url else self.pages[url.split("jobs/")[1]]
        )

    def reply(self, content):
        response = requests.Response()
        response.status_code, response._content = 200, json.dumps(content).encode()
        return response


@pytest.fixture
def server(monkeypatch):
    server = Server()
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


@pytest.mark.parametrize("name", ["simulator", "qpu.forte-1"])
@pytest.mark.parametrize("case", CASES)
def test_counts(provider, name, case):
    assert assert_counts_are_right(provider.get_backend(name), case, 0.04).job_id == "ionq-0"


def test_a_users_backend_sampler_gives_right_counts(provider):
    backend = provider.get_backend("qpu.forte-1")
    assert_counts_are_right(backend, "trine", 0.04, BackendSamplerV2(backend=backend))


@pytest.mark.parametrize("shots", [1000, 10_007])
def test_the_advice_recovers_the_job(provider, capsys, shots):
    backend = provider.get_backend("qpu.forte-1")
    result = Experiment(TRINE, backend=backend, shots=shots).run()
    advice = capsys.readouterr().err.splitlines()[0].partition("later: ")[2]
    recovered = eval(advice, {"analyze": analyze, "backend": backend})
    assert np.array_equal(recovered.counts, result.counts)
    assert (recovered.job_id, recovered.counts[0, 0].sum()) == (result.job_id, shots)


def test_a_large_design_stays_within_the_header(provider, capsys):
    povm = optimal_povm(library.random_ensemble(400, seed=0))
    assert Experiment(povm, backend=provider.get_backend("simulator"), shots=10).run().counts.any()
    assert "experiment.decode" in capsys.readouterr().err


def test_refusals_send_nothing(provider, server):
    with pytest.raises(ValueError, match=r"8 qubits.*has 6"):
        Experiment(TRINE, backend=provider.get_backend("qpu.forte-1"), parallel=4)
    with pytest.raises(ValueError, match='gateset="qis"'):
        Experiment(TRINE, backend=provider.get_backend("qpu.forte-1", gateset="native"))
    assert not server.requests


def test_a_wait_outlasts_the_clients_connection_errors():
    from qiskit_ionq.exceptions import IonQRetriableError

    assert_a_wait_outlasts(IonQRetriableError(requests.ConnectionError()))
