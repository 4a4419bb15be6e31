"""Braket's real clients, down to boto3, whose HTTP requests are answered in this process."""

import io
import json
import os
import re
from itertools import pairwise
from math import pi
from urllib.parse import unquote, urlparse

import numpy as np
import pytest

from qiskit_qdisc import Experiment, Sweep, analyze
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right
from tests.providers.stand_in import REASON, Server
from tests.providers.suite import ProviderChecks, build, counts_of, curve

braket = pytest.importorskip("qiskit_braket_provider")

PROGRAM, PROGRAM_SET = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"
STANDARD_GATES = ["cnot", "cz", "h", "rx", "ry", "rz", "v", "x", "zz"]
LABELS = [1, 2, 3, 5, 6, 7]  # a device's numbers need not start at 0, and skip dead qubits


def schema(name):
    return {"braketSchemaHeader": {"name": f"braket.device_schema.{name}", "version": "1"}}


def calibration():
    """The qubits 5 and 6 are far better than the others."""

    def fidelity(kind, *qubits):
        return {"fidelityType": {"name": kind}, "fidelity": 0.999 if {5, 6} >= {*qubits} else 0.97}

    time = {"value": 5e-5, "unit": "S"}
    kinds = ("READOUT", "RANDOMIZED_BENCHMARKING")
    return {
        **schema("standardized_gate_model_qpu_device_properties"),
        "oneQubitProperties": {
            q: {"T1": time, "T2": time, "oneQubitFidelity": [fidelity(k, q) for k in kinds]}
            for q in LABELS
        },
        "twoQubitProperties": {
            f"{a}-{b}": {"twoQubitGateFidelity": [{"gateName": "CZ", **fidelity(kinds[1], a, b)}]}
            for a, b in pairwise(LABELS)
        },
    }


class BraketServer(Server):
    """A device of ``maker``. It refuses virtual qubits in a verbatim box, and foreign gates."""

    max_shots, max_circuits, max_total_shots = 2000, 100, 100_000

    def __init__(self, maker, native, *, program_sets=True, verbatim=True):
        super().__init__()
        self.maker, self.native, self.verbatim = maker, native, verbatim
        self.arn = f"arn:aws:braket:us-east-1::device/qpu/{maker}/Standin"
        self.tasks, self.files = {}, {}
        if not program_sets:
            self.max_circuits = 1

    def capabilities(self):
        program = {
            "actionType": PROGRAM,
            "version": ["1"],
            "supportedOperations": STANDARD_GATES,
            "supportedResultTypes": [{"name": "Probability", "minShots": 1, "maxShots": 2000}],
            "supportedPragmas": ["verbatim"] if self.verbatim else [],
        }
        actions = {PROGRAM: program}
        if self.max_circuits > 1:
            actions[PROGRAM_SET] = {
                "actionType": PROGRAM_SET,
                "version": ["1"],
                "maximumExecutables": self.max_circuits,
                "maximumTotalShots": self.max_total_shots,
            }
        edges = [*pairwise(LABELS), *pairwise(LABELS[::-1])]
        graph = {q: [str(b) for a, b in edges if a == q] for q in LABELS}
        has_ions = self.maker == "ionq"
        return {
            **schema(f"{self.maker}.{self.maker}_device_capabilities"),
            "service": {"executionWindows": [], "shotsRange": [10, self.max_shots]},
            "action": actions,
            "deviceParameters": {},
            "paradigm": {
                "qubitCount": len(LABELS),
                "nativeGateSet": self.native,
                "connectivity": {"fullyConnected": has_ions, "connectivityGraph": graph},
            },
            "standardized": None if has_ions else calibration(),
        }

    def handle(self, request):
        """The status and the text of the reply."""
        path = unquote(urlparse(request.url).path)
        device = {
            "deviceArn": self.arn,
            "deviceName": "Standin",
            "deviceStatus": "ONLINE",
            "deviceType": "QPU",
            "providerName": self.maker,
        }
        if path == "/devices":
            return 200, json.dumps({"devices": [device]})
        if path.startswith("/device/"):
            return 200, json.dumps(
                {**device, "deviceCapabilities": json.dumps(self.capabilities())}
            )
        if path == "/quantum-task":
            return 201, json.dumps({"quantumTaskArn": self.create(json.loads(request.body))})
        if self.is_down():
            return 503, ""
        if path.startswith("/quantum-task/"):
            return 200, json.dumps(self.tasks[path.removeprefix("/quantum-task/")])
        return 200, self.files[path.split("/")[-2]]

    def create(self, request):
        from braket.default_simulator import StateVectorSimulator
        from braket.schema_common import BraketSchemaBase

        action = BraketSchemaBase.parse_raw_schema(request["action"])
        programs = getattr(action, "programs", [action])
        circuits = [self.read(program.source) for program in programs]
        received = self.accept(request["shots"] // len(programs), circuits)
        name = f"task-{len(self.tasks)}"
        arn = f"arn:aws:braket:us-east-1:000000000000:quantum-task/{name}"
        np.random.seed(len(self.tasks))  # noqa: NPY002, for Braket's simulator
        result = json.loads(StateVectorSimulator().run(action, shots=request["shots"]).json())
        result["taskMetadata"]["id"] = arn
        self.files[name] = json.dumps(result)
        self.tasks[arn] = {
            "quantumTaskArn": arn,
            "status": "FAILED" if received.fails else "COMPLETED",
            "failureReason": REASON if received.fails else None,
            "outputS3Bucket": "bucket",
            "outputS3Directory": name,
            "actionMetadata": {"actionType": action.braketSchemaHeader.name},
        }
        return arn

    def read(self, source):
        steps = re.findall(r"^(?:b\[\d+\] = )?(\w+)(?:\((.*)\))? ([$q].*);", source, re.M)
        gates = {name for name, _, _ in steps} - {"measure"}
        if "#pragma braket verbatim" in source:
            assert self.verbatim
            assert "q[" not in source
            assert gates <= set(self.native)
            if self.maker == "rigetti":
                turns = {float(angle) / pi for name, angle, _ in steps if name == "rx"}
                assert turns <= {-1, -0.5, 0.5, 1}
        else:
            assert "$" not in source
            assert gates <= set(STANDARD_GATES)
        return [(name, qubits.split(", "), angles) for name, angles, qubits in steps]


@pytest.fixture
def server(request, monkeypatch):
    from botocore.awsrequest import AWSResponse
    from urllib3 import HTTPResponse

    server = request.cls.new_server()

    def send(_, request):
        status, text = server.handle(request)
        raw = HTTPResponse(io.BytesIO(text.encode()), preload_content=False)
        return AWSResponse(request.url, status, {"content-length": str(len(text))}, raw)

    monkeypatch.setattr("botocore.httpsession.URLLib3Session.send", send)
    # boto3 would look for an account.
    for name in [name for name in os.environ if name.startswith(("AWS", "AMZN", "BRAKET"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "not-a-key",
        "AWS_SECRET_ACCESS_KEY": "not-a-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AMZN_BRAKET_OUT_S3_BUCKET": "bucket",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("braket.aws.AwsDevice.REGIONS", ("us-east-1",))
    return server


@pytest.fixture
def backend(server):
    return braket.BraketProvider().get_backend("Standin")


class Verbatim(ProviderChecks):
    lists_errors = True

    def name_of(self, qubit):
        return f"${LABELS[qubit]}"


class TestIQM(Verbatim):
    @staticmethod
    def new_server():
        return BraketServer("iqm", ["prx", "cz", "barrier"])

    def test_the_best_qubits_are_sent_with_the_barrier(self, backend, server):
        Experiment(TRINE, backend=backend, shots=10).run()
        (barrier,) = (step for step in server.jobs[0].circuits[0] if step[0] == "barrier")
        assert set(barrier[1]) == {"$5", "$6"}

    def test_the_total_shots_of_a_set_are_kept(self, backend, server):
        Sweep(curve(20), backend=backend, shots=2000).submit()
        assert [len(job.circuits) for job in server.jobs] == [50, 12]

    def test_too_few_shots_are_refused_before_sending(self, backend, server):
        with pytest.raises(ValueError, match="at least 10 shots"):
            Experiment(TRINE, backend=backend, shots=5).run()
        assert not server.jobs

    def test_a_rebuilt_experiment_warns_that_it_may_differ(self, backend):
        (part,) = build("experiment", backend).submit().jobs
        with pytest.raises(ValueError, match=r"experiment\.analyze"):
            analyze(part.result())
        with pytest.warns(UserWarning, match="no record of sending"):
            build("experiment", backend).analyze(part.result())

    def test_its_emulator_agrees_with_the_prediction(self, backend):
        result = Experiment(TRINE, backend=backend.emulator(), shots=2000).run()
        assert abs(result.empirical - result.predicted_noisy) < 0.03

    def test_its_own_sampler_is_read_by_the_experiment(self, backend):
        experiment = build("experiment", backend)
        result = experiment.run(braket.BraketSampler(backend, verbatim=True))
        assert abs(result.empirical - result.predicted) < 0.04


class TestRigettiWithoutProgramSets(Verbatim):
    @staticmethod
    def new_server():
        return BraketServer("rigetti", ["rx", "rz", "cz"], program_sets=False)

    @pytest.fixture
    def backend(self, server, monkeypatch):
        from braket.circuits import Gate, GateCalibrations, QubitSet
        from braket.parametric import FreeParameter
        from braket.pulse import PulseSequence

        gates = [*(Gate.Rx(turn * pi) for turn in (-1, -0.5, 0.5, 1)), Gate.Rz(FreeParameter("t"))]
        keys = [(gate, QubitSet(qubit)) for gate in gates for qubit in LABELS]
        keys += [(Gate.CZ(), QubitSet(pair)) for pair in pairwise(LABELS)]
        calibrations = GateCalibrations(dict.fromkeys(keys, PulseSequence()))
        monkeypatch.setattr(
            "braket.aws.AwsDevice.refresh_gate_calibrations", lambda _: calibrations
        )
        return braket.BraketProvider().get_backend("Standin")


class TestIonQ(ProviderChecks):
    keeps_qubits = keeps_measurement_fixed = False

    @staticmethod
    def new_server():
        return BraketServer("ionq", ["gpi", "gpi2", "zz"])


class TestWithoutVerbatimBoxes:
    @staticmethod
    def new_server():
        return BraketServer("iqm", ["prx", "cz"], verbatim=False)

    def test_its_errors_give_no_placement_and_no_prediction(self, backend):
        result = assert_counts_are_right(backend, "trine", 0.04)
        assert result.predicted_noisy is None
        assert "qubits that the provider chose" in str(result)


@pytest.mark.filterwarnings("ignore:The limits of Standin")
class TestASessionOfTheUsersOwn(Verbatim):
    reason = "console has the reason"

    @staticmethod
    def new_server():
        server = BraketServer("iqm", ["prx", "cz", "barrier"])
        server.max_total_shots = 200_000
        return server

    @pytest.fixture
    def device(self, server, monkeypatch):
        import boto3
        from braket.aws import AwsDevice, AwsSession

        session = AwsSession(boto3.Session("not-a-key", "not-a-secret", region_name="us-east-1"))
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")  # so that no default session can work
        return AwsDevice(server.arn, session)

    @pytest.fixture
    def backend(self, device):
        return braket.BraketAwsBackend(device=device)

    @pytest.fixture
    def names(self, device):
        return {"device": device}

    def test_assumed_limits_are_told_and_can_be_replaced(self, backend, server):
        with pytest.warns(UserWarning, match="could not be read"):
            Experiment(TRINE, backend=backend).submit()
        backend.max_shots = server.max_shots = 5000
        Experiment(TRINE, backend=backend).submit()
        assert [job.shots for job in server.jobs] == [1024, 4096]


@pytest.mark.parametrize("case", CASES)
def test_its_local_simulator(case):
    assert_counts_are_right(braket.BraketLocalBackend(), case, 0.04)


def test_a_local_result_is_read_by_its_experiment():
    experiment = Experiment(TRINE, backend=braket.BraketLocalBackend(), shots=200)
    job = experiment.submit()
    (own,) = job.jobs
    assert np.array_equal(experiment.decode(own.result()), experiment.decode(job.result()))
    assert counts_of(experiment.analyze(own.result())) == counts_of(analyze(job.result()))


def test_a_wait_outlasts_the_clients_connection_errors():
    from botocore import exceptions

    assert_a_wait_outlasts(exceptions.EndpointConnectionError(endpoint_url="unused"))
    assert_a_wait_outlasts(exceptions.ConnectionClosedError(endpoint_url="unused"), OSError())
