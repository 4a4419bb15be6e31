"""Recognise whose backend an object is, and list the providers' limits that no target shows.

Other libraries' classes are named by their dotted paths and never imported here. Most of those
libraries are optional, and Aer would slow down the import of this package.
"""

import sys
from typing import Any, NamedTuple

from qiskit.providers import BackendV2

NO_RETRIEVAL = "Its id alone cannot fetch it later, so keep this process running."

AER_SIMULATOR = "qiskit_aer.AerSimulator"
GENERIC_FAKE = "qiskit.providers.fake_provider.GenericBackendV2"
IBM_FAKE = "qiskit_ibm_runtime.fake_provider.fake_backend.FakeBackendV2"


class Provider(NamedTuple):
    """Facts about one provider's client. The defaults assume no limit and no extra ability.

    Attributes:
        max_device_shots: The most shots of one circuit on its hardware.
        max_circuits: The most circuits in one job.
        max_metadata: The most characters of compressed circuit metadata in one job.
        returns_metadata: Whether a result carries the metadata of its circuits.
        asks_for_memory: Whether ``run`` takes ``memory`` although its options do not list it.
        wrapped_samplers: The names of its sampler classes that wrap a ``BackendSamplerV2``.
    """

    max_device_shots: int | None = None
    max_circuits: int | None = None
    max_metadata: float = float("inf")
    returns_metadata: bool = False
    asks_for_memory: bool = False
    wrapped_samplers: tuple[str, ...] = ()


# The key is the client's top-level package.
_PROVIDERS = {
    # IonQ's header holds 40,000 characters, of which each circuit's registers take some.
    "qiskit_ionq": Provider(
        max_device_shots=10_000, max_circuits=100, max_metadata=30_000, returns_metadata=True
    ),
    "qiskit_aqt_provider": Provider(
        returns_metadata=True, asks_for_memory=True, wrapped_samplers=("AQTSampler",)
    ),
    "iqm": Provider(returns_metadata=True),
}


def provider_of(backend: BackendV2) -> Provider:
    """The facts about a backend's client. One that is not listed is known only by its target."""
    packages = (kind.__module__.partition(".")[0] for kind in type(backend).__mro__)
    return next((_PROVIDERS[name] for name in packages if name in _PROVIDERS), Provider())


def imported_classes(*paths: str) -> tuple[type[Any], ...]:
    """The classes with these dotted paths, as far as their modules have been imported.

    That is enough for ``isinstance`` and ``except``, since the others can have no instances.
    """
    names = (path.rpartition(".") for path in paths)
    classes = (getattr(sys.modules.get(module), name, None) for module, _, name in names)
    return tuple(filter(None, classes))


def is_instance(value: object, *paths: str) -> bool:
    """``isinstance`` for classes that are given by their dotted paths."""
    return isinstance(value, imported_classes(*paths))


def is_real_ibm(backend: object) -> bool:
    """Whether a backend is one of IBM's devices, and not a simulation of one."""
    return is_instance(backend, "qiskit_ibm_runtime.IBMBackend")


def runs_on_qiskit(backend: object) -> bool:
    """Whether Aer or Qiskit simulates a backend. ``BackendSamplerV2`` reads these correctly."""
    return is_instance(
        backend,
        AER_SIMULATOR,
        GENERIC_FAKE,
        IBM_FAKE,
        "qiskit.providers.basic_provider.BasicSimulator",
    )


def max_shots(backend: BackendV2) -> int | None:
    """The most shots of one circuit, or None. Each provider states this in another place."""
    caps = [getattr(backend, "MAX_SHOTS", None), getattr(backend, "max_shots", None)]
    if hasattr(backend, "configuration"):
        caps.append(getattr(backend.configuration(), "max_shots", None))
    allowed_range = getattr(backend.options, "validator", {}).get("shots")
    if isinstance(allowed_range, tuple):
        caps.append(allowed_range[1])
    if "simulator" not in backend.name:
        caps.append(provider_of(backend).max_device_shots)
    return min((cap for cap in caps if isinstance(cap, int) and cap > 0), default=None)
