"""A backend: its kind, noise, placement, prediction and jobs. Knows no strategy.

Imports: ``quantum_info``, ``circuits``.
"""

from .device import Device, shape_target
from .groups import NoRoomError, QubitsLike
from .placement import Copy, Placer, Variant
from .protocols import Job, Sampler
from .simulation import simulate
from .submission import (
    MAX_EXECUTIONS,
    check_executions,
    check_job,
    default_sampler,
    is_local,
    read_sampler,
    sampler_backend,
    wait,
)

__all__ = [
    "MAX_EXECUTIONS",
    "Copy",
    "Device",
    "Job",
    "NoRoomError",
    "Placer",
    "QubitsLike",
    "Sampler",
    "Variant",
    "check_executions",
    "check_job",
    "default_sampler",
    "is_local",
    "read_sampler",
    "sampler_backend",
    "shape_target",
    "simulate",
    "wait",
]
