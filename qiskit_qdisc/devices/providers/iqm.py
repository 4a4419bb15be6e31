"""IQM, through iqm-client.

Its server runs the gates as they are sent, on the qubits they name. Its transpiler stage turns
rotations about z into phases of later pulses, as IBM's control electronics do, and merges no pulses
across a barrier.
"""

from qiskit.providers import JobV1

from .base import Provider


class IQM(Provider):
    """Its devices and its fakes. The client states no limits, unless ``max_circuits`` is set."""

    errors = ("exa.common.errors.iqm_error.IQMError",)
    # The client turns HTTP 429, 500, 502, 503 and 504 into these, and does not keep the status.
    outages = (
        "RateLimitError",
        "InternalSystemError",
        "BadGatewayError",
        "SystemUnavailableError",
        "OperationTimeoutError",
    )
    returns_metadata = True

    @property
    def keeps_measurement_fixed(self) -> bool:
        return True

    @property
    def can_be_pickled(self) -> bool:
        return False  # its target would lose the device's architecture, and could not run again

    def qubit_names(self) -> list[str]:
        return [self.backend.index_to_qubit_name(i) for i in range(self.target.num_qubits)]

    def failure(self, job: JobV1) -> str | None:
        if not hasattr(job, "error_message"):  # a fake's job is Aer's
            return super().failure(job)
        errors = job.error_message()
        # The client promises text, but returns a list of the server's errors.
        return "; ".join(map(str, errors)) if isinstance(errors, list) else errors
