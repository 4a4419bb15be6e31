"""What the user asks for, checked: the input of the stages in ``pipeline.py``."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, SupportsFloat

import numpy as np
from qiskit.providers import BackendV2

from .._support import ComplexArray, IntArray, RealArray, warn, whole_number
from ..circuits import NEGLIGIBLE_WEIGHT, PreparationBatch, check_width, padded_rows
from ..devices import (
    Device,
    Predictor,
    QubitsLike,
    Transpiler,
    check_executions,
    check_noisy_width,
)
from ..quantum_info import POVM, Ensemble, checked, qubits_for, squared_norms
from ..results import CALIBRATION_ROLES

# Limits that keep the time and the memory of one job within reason.
MAX_PREPARATIONS = 4096
MAX_PARALLEL = 1000
MAX_SAMPLES = 10**9


class Request(NamedTuple):
    """One measurement, and the states to try it on.

    A *preparation* is one circuit's worth of input. A pure state is one preparation, and a mixed
    state is sent as one for each of its eigenstates.

    Attributes:
        povm: What to measure. It is a ``StrategyPOVM`` unless this is a tomography.
        ensemble: The states, on whose span the circuit must be exact.
        kets: Shape (preparations, 2^qubits). It has no rows if the user brought the circuits.
        states: For each preparation, the index of its state in ``ensemble``.
        weights: For each preparation, its share of that state.
        is_tomography: Whether the states are mere probes, about which no answer is right or wrong.
        user_batches: The user's own preparation circuits, if any.
    """

    povm: POVM
    ensemble: Ensemble
    kets: ComplexArray
    states: IntArray
    weights: RealArray
    is_tomography: bool = False
    user_batches: Sequence[PreparationBatch] = ()


def request_for(povm: POVM, ensemble: Ensemble, *, is_tomography: bool = False) -> Request:
    """The request to send ``ensemble`` as its eigenstates, with the eigenvalues as weights."""
    factors = checked(ensemble).states.factors
    eigenvalues = squared_norms(factors)
    # An eigenstate this rare is not worth a circuit: no number of shots would show it.
    eigenvalues[eigenvalues < NEGLIGIBLE_WEIGHT] = 0
    states, columns = np.nonzero(eigenvalues)
    if len(states) > MAX_PREPARATIONS:
        raise ValueError(
            f"These states have {len(states):,} eigenstates to prepare; an experiment takes "
            f"at most {MAX_PREPARATIONS:,}. Use fewer states."
        )
    kets = padded_rows(factors[states, :, columns].T, qubits_for(ensemble.dim)).T
    kets = kets / np.linalg.norm(kets, axis=1, keepdims=True)
    weights = (eigenvalues / eigenvalues.sum(axis=1, keepdims=True))[states, columns]
    return Request(povm, ensemble, kets, states, weights, is_tomography)


@dataclass(frozen=True, eq=False)
class Settings:
    """Where and how often a job runs, with the tools that all its measurements share.

    Attributes:
        device: The backend, as it is calibrated now.
        shots: For each circuit.
        seed: Of a simulation.
        parallel: The number of replicas, which run the same circuits side by side.
        qubits: The user's choice, not yet checked: that needs the width of the circuit.
        has_backend: Whether the user named a backend.
    """

    device: Device
    shots: int = 1
    seed: int | None = None
    parallel: int = 1
    qubits: QubitsLike | None = None
    has_backend: bool = True

    @cached_property
    def transpiler(self) -> Transpiler:
        return Transpiler(self.device)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.device.noise)

    @property
    def calibration_roles(self) -> Sequence[str]:
        """The role of each circuit that is added to the job to measure the readout errors."""
        return CALIBRATION_ROLES if self.device.measures_readout else ()

    def check_size(self, *requests: Request) -> None:
        """Raise a ``ValueError`` if a job of these requests would be too large."""
        shots, parallel = self.shots, self.parallel
        if parallel > MAX_PARALLEL:
            raise ValueError(
                f"parallel={parallel} is above the limit of {MAX_PARALLEL}. Use fewer."
            )
        circuits = sum(len(request.states) for request in requests) + len(self.calibration_roles)
        if circuits * shots * parallel > MAX_SAMPLES:
            if self.device.has_ibm_limits:  # name IBM's limit instead, if it is exceeded too
                check_executions(circuits, shots, shots)
            raise ValueError(
                f"{shots:,} shots make {circuits * shots * parallel:,} samples, above the limit of "
                f"{MAX_SAMPLES:,}. Keep shots to {MAX_SAMPLES // (circuits * parallel):,} or fewer."
            )


def read_settings(
    dim: int,
    backend: BackendV2 | None,
    shots: SupportsFloat,
    seed: int | None,
    qubits: QubitsLike | None,
    parallel: int = 1,
) -> Settings:
    """Check the options of a job, and that states of dimension ``dim`` can run on its backend."""
    check_width(dim)
    settings = Settings(
        shots=whole_number(shots, "shots", least=1),
        seed=None if seed is None else whole_number(seed, "seed", least=0),
        parallel=whole_number(parallel, "parallel", least=1),
        device=Device(backend),
        qubits=qubits,
        has_backend=backend is not None,
    )
    check_noisy_width(qubits_for(dim), settings.device)
    if qubits is not None and not settings.device.keeps_qubits:
        warn(
            f"{settings.device.name} chooses its qubits itself, so qubits={qubits} only numbers "
            "them in the circuits that are sent. Leave qubits out."
        )
    return settings
