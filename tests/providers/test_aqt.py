import numpy as np
import pytest

from qiskit_qdisc import Experiment, analyze
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right

aqt = pytest.importorskip("qiskit_aqt_provider.aqt_provider")


@pytest.fixture
def backend():
    return aqt.AQTProvider().offline.ideal()


@pytest.mark.parametrize("case", CASES)
def test_counts_above_the_cap_of_2000_shots(backend, case):
    assert_counts_are_right(backend, case, 0.04)


def test_its_own_sampler_gives_right_counts_too(backend):
    from qiskit_aqt_provider.primitives import AQTSampler

    assert_counts_are_right(backend, "trine", 0.04, AQTSampler(backend=backend), shots=4099)


@pytest.mark.parametrize("case", CASES)
def test_the_circuits_pass_the_clouds_own_request_encoding(backend, case):
    from qiskit_aqt_provider._transformers import circuits_to_aqt_job

    circuits = Experiment(CASES[case][0], backend=backend).circuits
    assert len(circuits_to_aqt_job(circuits, 100).payload.circuits) == len(circuits)
    assert min(step.params[0] for c in circuits for step in c.data if step.name == "r") >= 0


def test_the_clouds_result_encoding_is_analysed(backend, monkeypatch):
    from qiskit.result import Result
    from qiskit_aqt_provider._transformers import partial_qiskit_result_dict

    sent, run = [], backend.run
    monkeypatch.setattr(backend, "run", lambda c, **k: sent.extend(c) or run(c, **k))
    job = Experiment(TRINE, backend=backend, shots=1500).submit()
    runs = []
    for index, circuit in enumerate(sent):
        memory = job.jobs[0].result().get_memory(index)
        samples = [[int(bit) for bit in shot[::-1]] for shot in memory]
        runs.append(partial_qiskit_result_dict(samples, circuit, shots=1500, memory=True))
    cloud = Result.from_dict({"results": runs, "success": True, "job_id": "cloud-id"})
    assert np.array_equal(analyze(cloud).counts, analyze(job.result()).counts)
    assert analyze(cloud).job_id == "cloud-id"


def test_a_wait_outlasts_the_clients_connection_errors():
    import httpx
    from qiskit_aqt_provider.exceptions import AQTRequestError

    assert_a_wait_outlasts(httpx.ReadTimeout("slow"))
    assert_a_wait_outlasts(AQTRequestError("failed"), httpx.ConnectError("no route"))
