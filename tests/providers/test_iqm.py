import pytest

from tests.providers.checks import CASES, assert_a_wait_outlasts, assert_counts_are_right

iqm = pytest.importorskip("iqm.qiskit_iqm")


@pytest.mark.parametrize("case", CASES)
def test_counts_without_memory(case):
    """The fakes are noisy, and report no calibration."""
    assert_counts_are_right(iqm.IQMFakeApollo(), case, 0.2)


@pytest.mark.parametrize("device", ["IQMFakeAdonis", "IQMFakeDeneb"])
def test_the_trine_on_a_star_and_through_a_resonator(device):
    assert 0.58 < assert_counts_are_right(getattr(iqm, device)(), "trine", 0.2).empirical < 0.68


def test_a_wait_outlasts_the_clients_connection_errors():
    import requests
    from exa.common.errors.iqm_error import OperationTimeoutError

    assert_a_wait_outlasts(OperationTimeoutError("slow"), requests.Timeout())
