"""Recognise whose backend an object is.

Other libraries' classes are named by their dotted paths and never imported here. Most of those
libraries are optional, and Aer would slow down the import of this package.
"""

import sys
from typing import Any

AER_SIMULATOR = "qiskit_aer.AerSimulator"
GENERIC_FAKE = "qiskit.providers.fake_provider.GenericBackendV2"
IBM_FAKE = "qiskit_ibm_runtime.fake_provider.fake_backend.FakeBackendV2"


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
