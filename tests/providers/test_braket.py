import numpy as np
import pytest

from qiskit_qdisc import Experiment, analyze
from tests.providers.checks import CASES, TRINE, assert_a_wait_outlasts, assert_counts_are_right

braket = pytest.importorskip("qiskit_braket_provider")


@pytest.mark.parametrize("case", CASES)
def test_counts(case):
    assert_counts_are_right(braket.BraketLocalBackend(), case, 0.04)


def test_its_own_result_has_no_description_but_the_experiment_decodes_it():
    experiment = Experiment(TRINE, backend=braket.BraketLocalBackend(), shots=200)
    job = experiment.submit()
    (own,) = job.jobs
    assert job.job_id() == own.job_id()
    with pytest.raises(ValueError, match=r"experiment\.decode"):
        analyze(own.result())
    assert np.array_equal(experiment.decode(own.result()), experiment.decode(job.result()))


def test_a_wait_outlasts_the_clients_connection_errors():
    from botocore import exceptions

    assert_a_wait_outlasts(exceptions.EndpointConnectionError(endpoint_url="unused"))
    assert_a_wait_outlasts(exceptions.ConnectionClosedError(endpoint_url="unused"), OSError())
