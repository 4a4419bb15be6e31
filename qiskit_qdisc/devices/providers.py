"""What differs between providers, and is not in a backend's target."""

from __future__ import annotations

import sys
from collections.abc import Callable
from math import inf
from typing import NamedTuple, TypeAlias

from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

Advice: TypeAlias = Callable[[str], str]
"""From a job's id to a sentence on how to get its result later."""

IBM_RECOVERY = 'analyze(service.job("{0}").result())'


class Provider(NamedTuple):
    """Facts about one provider's client."""

    max_device_shots: int | None = None
    max_circuits: int | None = None
    max_metadata: float = inf
    """Characters of compressed metadata that a job may carry."""
    returns_metadata: bool = False
    asks_for_memory: bool = False
    """Whether ``run`` takes ``memory`` although the backend's options do not list it."""
    wrapped_samplers: tuple[str, ...] = ()
    """Its sampler classes that are a ``BackendSamplerV2`` inside."""


_PROVIDERS = {
    # IonQ's header holds 40,000 characters, of which each circuit's registers take some.
    "qiskit_ionq": Provider(10_000, 100, 30_000, returns_metadata=True),
    "qiskit_aqt_provider": Provider(
        returns_metadata=True, asks_for_memory=True, wrapped_samplers=("AQTSampler",)
    ),
    "iqm": Provider(returns_metadata=True),
}


def provider_of(backend: BackendV2) -> Provider:
    """The facts for a backend's client, or cautious ones for a client that is not known."""
    packages = (kind.__module__.partition(".")[0] for kind in type(backend).__mro__)
    return next((_PROVIDERS[name] for name in packages if name in _PROVIDERS), Provider())


def is_real_ibm(backend: object) -> bool:
    """Whether it is one of IBM's devices."""
    return _is_instance(backend, "qiskit_ibm_runtime", "IBMBackend")


def is_fake_ibm(backend: object) -> bool:
    """Whether it is a simulation of one."""
    return _is_instance(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2")


def runs_on_qiskit(backend: object) -> bool:
    """Whether Aer or Qiskit itself simulates it, whose results ``BackendSamplerV2`` reads right."""
    return isinstance(backend, AerSimulator | GenericBackendV2 | BasicSimulator) or is_fake_ibm(
        backend
    )


def max_shots(backend: BackendV2) -> int | None:
    """The most shots that one circuit may take, wherever the backend says so."""
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    allowed = getattr(backend.options, "validator", {}).get("shots")
    caps = [
        getattr(backend, "MAX_SHOTS", None),
        getattr(backend, "max_shots", None),
        getattr(configuration, "max_shots", None),
        allowed[1] if isinstance(allowed, tuple) else None,
        None if "simulator" in backend.name else provider_of(backend).max_device_shots,
    ]
    return min((cap for cap in caps if isinstance(cap, int) and cap > 0), default=None)


def ibm_advice(job_id: str) -> str:
    """How to fetch a job of IBM's."""
    return f"To fetch it later from IBM: {IBM_RECOVERY.format(job_id)}"


def no_advice(job_id: str) -> str:
    """For a job that its id does not bring back."""
    return "Its id alone cannot fetch it later, so keep this process running."


def retrieval_advice(backend: BackendV2, *, described: bool) -> Advice:
    """For another provider's job, which carries its own description if ``described``."""

    def advice(job_id: str) -> str:
        results = [f'backend.retrieve_job("{part}").result()' for part in job_id.split(",")]
        fetched = results[0] if len(results) == 1 else f"[{', '.join(results)}]"
        if described and provider_of(backend).returns_metadata:
            return f"To fetch it later: analyze({fetched})"
        return f"To fetch its shots later, keep this experiment: experiment.decode({fetched})"

    return advice if hasattr(backend, "retrieve_job") else no_advice


def _is_instance(value: object, module: str, name: str) -> bool:
    """``isinstance`` for an optional library's class, which has no instance unless imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
