import os
import socket

import pytest

os.environ.setdefault("MPLBACKEND", "agg")
# The workers already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _only_this_machine(monkeypatch):
    """No test may reach IBM, or anything else."""
    resolve = socket.getaddrinfo

    def local_only(host, *args, **kwargs):
        assert host in (None, "localhost", "127.0.0.1", "::1", "0.0.0.0", socket.gethostname())
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", local_only)


@pytest.fixture(scope="session")
def fakes():
    return pytest.importorskip("qiskit_ibm_runtime.fake_provider")


@pytest.fixture
def service(fakes, monkeypatch):
    """An offline service, which also stands in for any that the code under test asks for."""
    from tests.devices.offline_ibm import Service

    offline = Service(fakes.FakeManilaV2())
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: offline)
    return offline
