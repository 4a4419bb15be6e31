"""AQT, through qiskit-aqt-provider.

Its requests cannot hold a barrier, so nothing keeps its servers from merging gates.
"""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import JobV1

from .base import Provider, Retrieval


class AQT(Provider):
    """Its cloud, its direct access and its offline simulators."""

    errors = (
        "httpx.HTTPError",
        "qiskit_aqt_provider.api_client.errors.APIError",
        "auth0.exceptions.Auth0Error",  # on checking the access token
    )
    outages = ("TransportError",)
    returns_metadata = True
    wrapped_samplers = ("AQTSampler",)

    @property
    def _is_remote(self) -> bool:
        """False for the offline simulators, which alone cannot fetch a job again."""
        return hasattr(self.backend, "restore_job")

    @property
    def keeps_measurement_fixed(self) -> bool:
        return not self._is_remote

    @property
    def can_be_pickled(self) -> bool:
        return not self._is_remote

    def run(self, circuits: list[QuantumCircuit], **options: object) -> JobV1:
        # It takes ``memory``, although its options do not list it.
        return self.backend.run(circuits, **{**options, "memory": True})

    def retrieval(self, jobs: Sequence[JobV1]) -> Retrieval | None:
        """The server keeps only shots, so the circuits go to the client's local store."""
        if not self._is_remote:
            return None
        try:
            for job in jobs:
                job.persist()
        except (OSError, QiskitError):
            return None
        return Retrieval([f'backend.restore_job("{job.job_id()}").result()' for job in jobs])
