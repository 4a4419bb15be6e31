"""What the stand-ins for all providers' servers share: limits, a record of jobs, and faults."""

import json
from typing import NamedTuple

import numpy as np
import requests
from qiskit.quantum_info import Statevector

REASON = "the fridge warmed up"


class Received(NamedTuple):
    """One job. A circuit is a list of (gate, qubits, angles), in the provider's own terms."""

    shots: int
    circuits: list
    fails: bool


class Server:
    """Set ``outage`` to answer so many requests with HTTP 503, and ``failing`` to a job's index."""

    max_shots = max_circuits = max_total_shots = np.inf

    def __init__(self):
        self.jobs, self.outage, self.failing = [], 0, None
        self.rng = np.random.default_rng(0)

    def accept(self, shots, circuits):
        assert shots <= self.max_shots
        assert len(circuits) <= self.max_circuits
        assert shots * len(circuits) <= self.max_total_shots
        self.jobs.append(Received(shots, circuits, len(self.jobs) == self.failing))
        return self.jobs[-1]

    def is_down(self):
        self.outage -= 1
        return self.outage >= 0

    def sample(self, circuit, shots):
        """The bits of each shot, with qubit 0 first."""
        chances = Statevector(circuit).probabilities()
        values = self.rng.choice(len(chances), shots, p=chances)
        return (values[:, None] >> np.arange(circuit.num_qubits)) & 1


def reply(content, status=200):
    """What the requests library would return."""
    response = requests.Response()
    response.status_code, response._content = status, json.dumps(content).encode()
    response.request = requests.Request("GET")
    return response
