"""AQT's real client, on its offline simulator and with its cloud's requests answered here."""

import json
from math import pi
from types import SimpleNamespace
from uuid import uuid4

import pytest
from qiskit import QuantumCircuit

from qiskit_qdisc import Experiment
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right
from tests.providers.stand_in import REASON, Server
from tests.providers.suite import ProviderChecks

aqt = pytest.importorskip("qiskit_aqt_provider.aqt_provider")
httpx = pytest.importorskip("httpx")


class AQTServer(Server):
    max_shots, max_circuits = 2000, 50

    def __init__(self):
        super().__init__()
        self.pages = {}

    def handle(self, request):
        path = request.url.path
        resource = {"id": "ibex", "name": "Ibex", "type": "device"}
        if path.endswith("/workspaces"):
            workspace = {
                "id": "ours",
                "accepting_job_submissions": True,
                "jobs_being_processed": True,
            }
            return httpx.Response(200, json=[{**workspace, "resources": [resource]}])
        if "/resources/" in path:
            status = {"status": "online", "status_updated_at": "2026-01-01T00:00:00Z"}
            return httpx.Response(200, json={**resource, **status, "available_qubits": 6})
        if "/submit/" in path:
            return httpx.Response(200, json=self.submit(json.loads(request.content)["payload"]))
        if self.is_down():
            return httpx.Response(503)
        return httpx.Response(200, json=self.pages[path.rpartition("/")[2]])

    def submit(self, payload):
        circuits, samples = [], {}
        for index, entry in enumerate(payload["circuits"]):
            circuit = QuantumCircuit(entry["number_of_qubits"])
            circuits.append([])
            for step in entry["quantum_circuit"][:-1]:
                angles = [pi * step[key] for key in ("theta", "phi") if key in step]
                qubits = step.get("qubits") or [step["qubit"]]
                getattr(circuit, step["operation"].lower())(*angles, *qubits)
                circuits[-1].append((step["operation"], qubits, angles))
            samples[index] = self.sample(circuit, entry["repetitions"]).tolist()
        response = {"status": "finished", "result": samples}
        if self.accept(entry["repetitions"], circuits).fails:
            response = {"status": "error", "message": REASON}
        job = {"job_id": str(uuid4()), "resource_id": "ibex", "workspace_id": "ours"}
        self.pages[job["job_id"]] = {"job": job, "response": response}
        return {"job": job, "response": {"status": "queued"}}


@pytest.fixture
def server(monkeypatch, tmp_path):
    server = AQTServer()
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lambda _, r: server.handle(r))
    monkeypatch.setattr("platformdirs.user_data_dir", lambda *_: tmp_path)
    # The client would look for an account.
    service = SimpleNamespace(get_or_refresh_access_token=lambda store: "not-a-token")
    monkeypatch.setattr("aqt_connector._arnica_app.AuthService", lambda *_: service)
    return server


@pytest.fixture
def backend(server, tmp_path):
    from aqt_connector import ArnicaConfig

    config = ArnicaConfig(tmp_path)
    config.arnica_url = "http://localhost/api"
    return aqt.AQTProvider().cloud(config).fetch_workspaces().get_by_id("ours").get_backend("ibex")


class TestCloud(ProviderChecks):
    keeps_measurement_fixed = False


@pytest.fixture
def simulator():
    return aqt.AQTProvider().offline.ideal()


@pytest.mark.parametrize("case", CASES)
def test_its_offline_simulator(simulator, case):
    assert "not assured" not in str(assert_counts_are_right(simulator, case, 0.04))


def test_its_own_sampler_gives_right_counts_too(simulator):
    from qiskit_aqt_provider.primitives import AQTSampler

    assert_counts_are_right(simulator, "trine", 0.04, AQTSampler(backend=simulator), shots=4099)


def test_a_job_that_cannot_be_stored_is_not_said_to_be_recoverable(backend, tmp_path, capsys):
    (tmp_path / "jobs").write_text("a file in the place of the store's folder")
    assert Experiment(TRINE, backend=backend, shots=10).run().counts.any()
    assert "keep this process running" in capsys.readouterr().err


def test_a_wait_outlasts_the_clients_connection_errors():
    from qiskit_aqt_provider.exceptions import AQTRequestError

    assert_a_wait_outlasts(httpx.ReadTimeout("slow"))
    assert_a_wait_outlasts(AQTRequestError("failed"), httpx.ConnectError("no route"))
