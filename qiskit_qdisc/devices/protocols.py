"""What is asked of samplers and jobs, whoever provides them."""

from __future__ import annotations

from typing import Protocol

from qiskit.primitives import PrimitiveResult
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
