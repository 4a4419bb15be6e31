"""The interface of a provider's adapter, with the defaults for a provider that has none."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.providers import BackendV2, JobV1
from qiskit.result import Result
from qiskit.transpiler import Target

from ..backend_kinds import is_real_ibm, runs_on_qiskit
from ..gate_set import GateSet


class Limits(NamedTuple):
    """What one job may hold. None means no limit.

    Attributes:
        max_shots: Of one circuit.
        max_circuits: In the job.
        max_total_shots: Of all its circuits together.
        min_shots: Of one circuit.
        max_metadata: The characters of its circuits' metadata, once compressed.
    """

    max_shots: int | None = None
    max_circuits: int | None = None
    max_total_shots: int | None = None
    min_shots: int = 1
    max_metadata: int | None = None


class Retrieval(NamedTuple):
    """Python source that fetches results later: an expression for each job, after an import."""

    expressions: list[str]
    statement: str = ""


class Provider:
    """An adapter for one backend. A subclass overrides what is special about its provider.

    Attributes:
        errors: The dotted paths of the base classes of its client's errors, beyond Qiskit's own.
        outages: The names of those classes that mean a lost connection or a server that is down.
        returns_metadata: Whether a result carries the metadata of its circuits.
        wrapped_samplers: The names of its sampler classes that wrap a ``BackendSamplerV2``.
    """

    errors: ClassVar[tuple[str, ...]] = ()
    outages: ClassVar[tuple[str, ...]] = ()
    returns_metadata: ClassVar[bool] = False
    wrapped_samplers: ClassVar[tuple[str, ...]] = ()

    def __init__(self, backend: BackendV2) -> None:
        self.backend = backend

    @property
    def target(self) -> Target:
        """The gates and qubits that circuits are built for."""
        return self.backend.target

    @property
    def keeps_qubits(self) -> bool:
        """Whether a circuit runs on the qubits that it names, as ``BackendV2`` promises."""
        return True

    @property
    def keeps_measurement_fixed(self) -> bool:
        """Whether it is known that no gates are merged across the barrier before the measurement.

        If they may be, the measurement can differ from state to state. Bounds on the success, such
        as that of projective measurements, then do not apply.
        """
        return is_real_ibm(self.backend) or runs_on_qiskit(self.backend)

    @property
    def can_be_pickled(self) -> bool:
        """False if a pickle must leave the backend out, as it must a live connection to IBM."""
        return not is_real_ibm(self.backend)

    @property
    def has_transpiler_stages(self) -> bool:
        """Whether the backend brings passes of its own, which ``prepared`` runs."""
        stages = ("translation", "scheduling")
        return any(hasattr(self.backend, f"get_{stage}_stage_plugin") for stage in stages)

    def qubit_names(self) -> list[str] | None:
        """What the device calls each qubit of the target, if that is not just its index."""
        return None

    def limits(self) -> Limits:
        """The limits that the backend states. Each provider has another place for them."""
        backend = self.backend
        caps = [getattr(backend, "MAX_SHOTS", None), getattr(backend, "max_shots", None)]
        if hasattr(backend, "configuration"):
            caps.append(getattr(backend.configuration(), "max_shots", None))
        allowed_range = getattr(backend.options, "validator", {}).get("shots")
        if isinstance(allowed_range, tuple):
            caps.append(allowed_range[1])
        return Limits(tightest(*caps), tightest(backend.max_circuits))

    def prepared(self, circuits: Sequence[QuantumCircuit]) -> list[QuantumCircuit]:
        """Copies of circuits without parameters, with their angles in the target's ranges."""
        bounded = list(map(GateSet(self.target).within_bounds, circuits))
        if not self.has_transpiler_stages:
            return bounded
        transpiled = transpile(
            bounded,
            self.backend,
            optimization_level=1,
            initial_layout=list(range(bounded[0].num_qubits)),
            seed_transpiler=0,
            num_processes=1,
        )
        return list(transpiled)

    def run(self, circuits: list[QuantumCircuit], **options: object) -> JobV1:
        """Send one job, and ask for its single shots if the backend has them."""
        if hasattr(self.backend.options, "memory"):
            options["memory"] = True
        return self.backend.run(circuits, **options)

    def retrieval(self, jobs: Sequence[JobV1]) -> Retrieval | None:
        """How another process gets the results of these jobs; None if it cannot."""
        if not hasattr(self.backend, "retrieve_job"):
            return None
        return Retrieval([f'backend.retrieve_job("{job.job_id()}").result()' for job in jobs])

    def failure(self, job: JobV1) -> str | None:
        """Why a job failed. Most clients raise their explanation when asked for its result."""
        return getattr(job.result(), "status", None)

    @staticmethod
    def http_status(error: BaseException) -> int | None:
        """The status of a failed request, if the client keeps it in an unusual place."""
        return None

    @staticmethod
    def as_result(value: object) -> Result | None:
        """A result in the provider's own form as Qiskit's ``Result``; None for anything else."""
        return None


def tightest(*limits: object) -> int | None:
    """The least of those limits that are set."""
    return min((limit for limit in limits if isinstance(limit, int) and limit > 0), default=None)
