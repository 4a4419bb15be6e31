import socket

import pytest


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    """No test here can reach any host, and none waits between its requests."""

    def refuse(*args, **_):
        pytest.fail(f"The network was used: {args}")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr("time.sleep", lambda _: None)
