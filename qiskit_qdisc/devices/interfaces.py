"""The methods that this package needs of a sampler and of its job, whoever provides them."""

from typing import Protocol

from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub


class Job(Protocol):
    """A sampler's job."""

    def job_id(self) -> str: ...

    def status(self) -> object: ...

    def result(self) -> PrimitiveResult: ...

    def done(self) -> bool: ...

    def running(self) -> bool: ...

    def cancelled(self) -> bool: ...

    def in_final_state(self) -> bool: ...

    def cancel(self) -> object: ...


class Sampler(Protocol):
    """A V2 sampler."""

    def run(self, pubs: list[SamplerPub], /) -> Job: ...


def status_name(status: object) -> str:
    """A job's status in capitals, whether it came as text or as a ``JobStatus``."""
    return str(getattr(status, "name", status)).upper()


class StatusJob(BasePrimitiveJob):  # type: ignore[misc]
    """The base of this package's jobs. It derives Qiskit's state queries from ``status``."""

    def done(self) -> bool:
        return status_name(self.status()) == "DONE"

    def running(self) -> bool:
        return status_name(self.status()) == "RUNNING"

    def cancelled(self) -> bool:
        return status_name(self.status()) == "CANCELLED"

    def in_final_state(self) -> bool:
        return status_name(self.status()) in ("DONE", "CANCELLED", "ERROR")
