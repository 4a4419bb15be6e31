"""IQM's real client, on its fakes and with its two HTTP calls answered in this process."""

import json
import os
from uuid import uuid4

import pytest
import requests
from qiskit import QuantumCircuit

from qiskit_qdisc import Experiment
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right
from tests.providers.stand_in import REASON, Server, reply
from tests.providers.suite import ProviderChecks

iqm = pytest.importorskip("iqm.qiskit_iqm")

QUBITS = [f"QB{number}" for number in range(1, 7)]
LOCI = {
    "prx": [[qubit] for qubit in QUBITS],
    "measure": [[qubit] for qubit in QUBITS],
    "cz": [QUBITS[i : i + 2] for i in range(5)],
}
SET_ID, DATE = str(uuid4()), "2026-01-01T00:00:00Z"


def observation_set(kind, values):
    dates = {"created_timestamp": DATE, "modified_timestamp": DATE}
    observations = [
        {"dut_field": field, "value": value, "unit": "", "observation_id": index, **dates}
        for index, (field, value) in enumerate(values.items())
    ]
    return {
        "observation_set_type": kind,
        "observation_set_id": SET_ID,
        "dut_label": "chip",
        "created_timestamp": DATE,
        "end_timestamp": DATE,
        "observations": observations,
    }


def calibration():
    """The pages that describe the device. QB4 and QB5 are far better than the others."""
    durations, metrics = {}, {}
    for gate, method in {"prx": "rb", "measure": "ssro", "cz": "irb"}.items():
        for locus in LOCI[gate]:
            path = f"{gate}.default.{'__'.join(locus)}"
            durations[f"gates.{path}.duration"] = 4e-8
            good = set(locus) <= {"QB4", "QB5"}
            metrics[f"metrics.{method}.{path}.fidelity"] = 0.999 if good else 0.97
    for qubit in QUBITS:
        durations[f"controllers.{qubit}.drive.frequency"] = 4e9
        metrics |= {f"characterization.model.{qubit}.{t}_time": 5e-5 for t in ("t1", "t2")}
    gates = {
        gate: {
            "implementations": {"default": {"loci": loci}},
            "default_implementation": "default",
            "override_default_implementation": {},
        }
        for gate, loci in LOCI.items()
    }
    architecture = {"qubits": QUBITS, "computational_resonators": [], "gates": gates}
    computer = {"id": SET_ID, "alias": "garnet", "display_name": "Garnet"}
    return {
        "quantum-computers": {"quantum_computers": [computer]},
        "dynamic-quantum-architecture": {"calibration_set_id": SET_ID, **architecture},
        SET_ID: observation_set("calibration-set", durations),
        "metrics": observation_set("quality-metric-set", metrics),
    }


class IQMServer(Server):
    max_circuits = 100

    def __init__(self):
        super().__init__()
        self.device, self.pages = calibration(), {}

    def post(self, url, data, **_):
        request, job = json.loads(data), str(uuid4())
        circuits, results = [], []
        for entry in request["circuits"]:
            steps = [(step["name"], step["locus"], step["args"]) for step in entry["instructions"]]
            circuit = QuantumCircuit(len(QUBITS))
            for name, locus, args in steps:
                qubits = list(map(QUBITS.index, locus))
                if name == "prx":
                    circuit.r(args["angle"], args["phase"], *qubits)
                elif name != "measure":
                    getattr(circuit, name)(*qubits)
            bits = self.sample(circuit, request["shots"])
            measured = {args["key"]: locus for name, locus, args in steps if name == "measure"}
            results.append({k: bits[:, [QUBITS.index(q)]].tolist() for k, (q,) in measured.items()})
            # A pulse's phase is left out, since it carries the preparation's rotations about z.
            circuits.append([(name, locus, args.get("angle")) for name, locus, args in steps])
        status = {"id": job, "type": "circuit", "status": "completed"}
        if self.accept(request["shots"], circuits).fails:
            status |= {"status": "failed", "errors": [{"message": REASON}]}
        self.pages |= {
            job: status,
            f"{job}/payload": request,
            f"{job}/artifacts/measurements": results,
        }
        return reply({"id": job, "type": "circuit", "status": "waiting"})

    def get(self, url, **_):
        if "/jobs/" not in url:
            return reply(self.device[url.rpartition("/")[2]])
        if self.is_down():
            return reply({"message": "Service unavailable"}, 503)
        return reply(self.pages[url.split("/jobs/")[1]])


@pytest.fixture
def server(monkeypatch):
    server = IQMServer()
    monkeypatch.setattr(requests, "post", server.post)
    monkeypatch.setattr(requests, "get", server.get)
    for name in [name for name in os.environ if "IQM" in name]:  # the client would find an account
        monkeypatch.delenv(name)
    return server


@pytest.fixture
def backend(server):
    backend = iqm.IQMProvider("http://localhost").get_backend(use_metrics=True)
    backend.max_circuits = server.max_circuits  # the client does not ask the server for it
    return backend


class TestDevice(ProviderChecks):
    lists_errors = True

    def name_of(self, qubit):
        return QUBITS[qubit]


def test_its_metrics_decide_the_qubits(backend):
    assert set(Experiment(TRINE, backend=backend).qubits[0]) == {3, 4}
    without = iqm.IQMProvider("http://localhost").get_backend()
    assert Experiment(TRINE, backend=without).predicted_noisy is None


@pytest.mark.parametrize("case", CASES)
def test_its_fakes(case):
    """The fakes are noisy, and report no calibration."""
    assert_counts_are_right(iqm.IQMFakeApollo(), case, 0.2)


@pytest.mark.parametrize("device", ["IQMFakeAdonis", "IQMFakeDeneb"])
def test_the_trine_on_a_star_and_through_a_resonator(device):
    assert 0.58 < assert_counts_are_right(getattr(iqm, device)(), "trine", 0.2).empirical < 0.68


def test_a_wait_outlasts_the_clients_connection_errors():
    from exa.common.errors.iqm_error import OperationTimeoutError

    assert_a_wait_outlasts(OperationTimeoutError("slow"), requests.Timeout())
