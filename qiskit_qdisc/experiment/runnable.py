"""What an experiment, a sweep and a tomography share: one job, and the ways to send it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, SupportsFloat, TypeVar, cast

from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

from .._support import Displayed, whole_number
from ..devices import Device, Job, PlacedCircuit, Qubits, QubitsLike, Sampler, read_groups
from .analysis import AnyResult
from .description import describe
from .job_plan import JobPlan, Point, check_size
from .placing import Layout

ResultT = TypeVar("ResultT", bound=AnyResult)


class Settings(NamedTuple):
    """The checked options of a job."""

    shots: int
    seed: int | None
    parallel: int
    device: Device
    has_backend: bool

    @classmethod
    def read(
        cls, backend: BackendV2 | None, shots: SupportsFloat, seed: int | None, parallel: int = 1
    ) -> Settings:
        return cls(
            whole_number(shots, "shots", least=1),
            None if seed is None else whole_number(seed, "seed", least=0),
            whole_number(parallel, "parallel", least=1),
            Device(backend),
            backend is not None,
        )

    def check_size(self, preparations: int) -> None:
        circuits = preparations + 2 * self.device.is_calibrated
        check_size(circuits, self.shots, self.parallel, self.device)

    def groups(self, qubits: QubitsLike | None) -> Callable[[range], list[Qubits]] | None:
        """The reader of the user's ``qubits``, if there are any."""
        return (
            None
            if qubits is None
            else partial(read_groups, qubits, self.parallel, device=self.device)
        )

    def point(
        self, layout: Layout, copies: Sequence[PlacedCircuit], *, scored: bool = True
    ) -> Point:
        design = describe(
            layout.povm,
            None if scored else layout.ensemble,
            layout.signals,
            copies,
            layout.batches,
            self.device,
            shots=self.shots,
            seed=self.seed,
        )
        return Point(design, copies, layout.batches)

    def plan(self, points: Sequence[Point], kind: str, values: list[Any] | None = None) -> JobPlan:
        return JobPlan(self.device, points, self.shots, self.has_backend, kind, values)


class Runnable(Displayed, Generic[ResultT]):
    """Base of all that is sent as one job. Building it sends nothing."""

    _job: JobPlan
    _seed: int | None

    def __init__(self, plan: JobPlan, seed: int | None) -> None:
        self._job, self._seed = plan, seed

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, signal first, one tuple per copy. An idle ancilla is left out."""
        return self._job.groups

    @property
    def shots(self) -> int:
        """For each prepared pure state, on each parallel copy."""
        return self._job.shots

    @property
    def pubs(self) -> list[SamplerPub]:
        """``SamplerPub`` objects for any V2 sampler. They carry all that :func:`analyze` needs."""
        return self._job.pubs()

    def submit(self, sampler: Sampler | None = None) -> Job:
        """Check the job, send it, and return it; ``analyze(job.result())`` finishes the work.

        Args:
            sampler: A V2 sampler of your own. By default IBM's for a real IBM backend, Aer for a
                simulator or a fake device, and ``backend.run`` for any other.

        Raises:
            ValueError: If an instruction or the job's size does not fit. Nothing is sent then.
        """
        return self._job.submit(sampler, self._seed)[0]

    def run(self, sampler: Sampler | None = None) -> ResultT:
        """Submit, wait and analyse. A remote job's id and status are shown on stderr meanwhile.

        Args:
            sampler: As for :meth:`submit`.
        """
        return cast(ResultT, self._job.run(sampler, self._seed))


def plan_of(runnable: Runnable[Any]) -> JobPlan:
    """What will be sent. A function, since every plain attribute is public for ever."""
    return runnable._job  # noqa: SLF001
