"""Amazon Braket, through qiskit-braket-provider.

The service compiles and remaps a circuit, unless it is in a *verbatim box*, where it names physical
qubits and uses only native gates. So a device whose native gates are among Qiskit's gets verbatim
circuits. Any other, such as IonQ's, gets its standard gates on virtual qubits.

A job of several circuits is one *program set* on a device that takes those, and is billed as one
task. Its results carry no metadata.
"""

from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure
from qiskit.providers import JobV1
from qiskit.result import Result
from qiskit.transpiler import Target

from ..._support import warn
from ..backend_kinds import imported_classes, is_instance
from ..gate_set import GateSet, has_layout
from ..noise import STANDARD_GATES
from .base import Limits, Provider, Retrieval, tightest

# For a device whose own limits cannot be read. They are the lowest that are known of any.
ASSUMED_LIMITS = Limits(max_shots=2000, max_circuits=100, max_total_shots=200_000)
_PROGRAM_SETS = "braket.ir.openqasm.program_set"
_PROGRAMS = "braket.ir.openqasm.program"


class Braket(Provider):
    """Its devices, their emulators, and its local and managed simulators."""

    errors = (
        "botocore.exceptions.BotoCoreError",
        "botocore.exceptions.ClientError",
        "qiskit_braket_provider.exception.QiskitBraketException",
    )
    outages = ("EndpointConnectionError", "ConnectionClosedError", "ReadTimeoutError")

    @property
    def _is_remote(self) -> bool:
        return is_instance(self.backend, "qiskit_braket_provider.BraketAwsBackend")

    @property
    def _is_simulator(self) -> bool:
        return not has_layout(self.backend.target)

    @property
    def _has_default_session(self) -> bool:
        """Whether ``BraketProvider`` made the backend, so that Braket's SDK can find it again.

        A backend has no public attribute for its device or its AWS session. One that the user
        built may have a session of its own, and then no other may be used in its place.
        """
        return self._is_remote and self.backend.provider is not None

    @cached_property
    def _capabilities(self) -> Any:
        """What the service says of the device, or None if it cannot be asked."""
        if not self._has_default_session:
            return None
        aws_device = import_module("braket.aws").AwsDevice
        arn = getattr(self.backend.target, "device_arn", None)  # a simulator's target has none
        failures: tuple[type[Exception], ...] = imported_classes(*self.errors)
        failures += (LookupError, ValueError)
        try:
            device = (
                aws_device(arn) if arn else aws_device.get_devices(names=[self.backend.name])[0]
            )
        except failures:
            return None
        return device.properties

    @cached_property
    def _is_verbatim(self) -> bool:
        if self._is_simulator:
            return False
        try:
            GateSet(self.backend.target)  # refuses native gates that are not among Qiskit's
        except ValueError:
            return False
        if self._capabilities is None:
            return True  # if it takes no verbatim box after all, it refuses the task unbilled
        return "verbatim" in (self._capabilities.action[_PROGRAMS].supportedPragmas or ())

    @cached_property
    def target(self) -> Target:
        if self._is_simulator or self._is_verbatim:
            return self.backend.target
        if not self._is_remote:
            raise ValueError(
                f"The emulator of {self.backend.name} takes only native gates, which are not among "
                "Qiskit's standard ones. Use BraketLocalBackend(), or the device itself."
            )
        # The errors of particular qubits say nothing of those that the service will choose.
        target = Target(num_qubits=self.backend.target.num_qubits)
        for name in sorted(self.backend.get_gateset() & STANDARD_GATES.keys()):
            if isinstance(STANDARD_GATES[name], Gate):
                target.add_instruction(STANDARD_GATES[name])
        target.add_instruction(Measure())
        return target

    @property
    def keeps_qubits(self) -> bool:
        return self._is_simulator or self._is_verbatim

    @property
    def keeps_measurement_fixed(self) -> bool:
        return self._is_simulator or self._is_verbatim

    @property
    def can_be_pickled(self) -> bool:
        return not self._is_remote

    def qubit_names(self) -> list[str] | None:
        labels = self.backend.qubit_labels
        if not self._is_verbatim or labels is None or list(labels) == list(range(len(labels))):
            return None
        return [f"${label}" for label in labels]

    def limits(self) -> Limits:
        if not self._is_remote:
            return super().limits()
        limits = self._assumed_limits() if self._capabilities is None else self._stated_limits()
        # Without program sets, the client's run blocks on many circuits before it gives any id.
        return limits if self._takes_program_sets() else limits._replace(max_circuits=1)

    def _stated_limits(self) -> Limits:
        least, most = self._capabilities.service.shotsRange
        sets = self._capabilities.action.get(_PROGRAM_SETS)
        limits = Limits(tightest(most, super().limits().max_shots), min_shots=least)
        if sets is None:
            return limits
        return limits._replace(
            max_circuits=sets.maximumExecutables, max_total_shots=sets.maximumTotalShots
        )

    def _assumed_limits(self) -> Limits:
        if (users_cap := super().limits().max_shots) is not None or self._is_simulator:
            return ASSUMED_LIMITS._replace(max_shots=users_cap)
        warn(
            f"The limits of {self.backend.name} could not be read, so a circuit gets at most "
            f"{ASSUMED_LIMITS.max_shots:,} shots at a time. For fewer tasks, set "
            "backend.max_shots, or get the backend from BraketProvider().get_backend(name)."
        )
        return ASSUMED_LIMITS

    def _takes_program_sets(self) -> bool:
        try:  # the client's own sampler refuses any other device
            import_module("qiskit_braket_provider").BraketSampler(self.backend)
        except ValueError:
            return False
        return True

    def prepared(self, circuits: Sequence[QuantumCircuit]) -> list[QuantumCircuit]:
        prepared = super().prepared(circuits)
        if self._is_simulator:
            return prepared
        rotation = next(
            name for name in GateSet(self.target).one_qubit if STANDARD_GATES[name].params
        )
        identity = STANDARD_GATES[rotation].base_class(
            *[0.0] * len(STANDARD_GATES[rotation].params)
        )
        return [self._for_device(circuit, identity) for circuit in prepared]

    def _for_device(self, circuit: QuantumCircuit, identity: Gate) -> QuantumCircuit:
        """The circuit with ``identity`` on each idle qubit, and without what the device lacks.

        A circuit without gates would get no verbatim box, and so virtual qubits. The client would
        warn of a global phase, and of a barrier that the device does not take.
        """
        result = circuit.copy_empty_like()
        result.global_phase = 0
        steps = [s for s in circuit.data if s.name != "barrier" or "barrier" in self.target]
        used = {
            qubit for step in steps if isinstance(step.operation, Gate) for qubit in step.qubits
        }
        for step in steps:
            if step.name == "measure" and step.qubits[0] not in used:
                result.append(identity, step.qubits)
        for step in steps:
            result.append(step)
        return result

    def run(self, circuits: list[QuantumCircuit], **options: object) -> JobV1:
        if self._is_verbatim:
            options["verbatim"] = True
        return self.backend.run(circuits, **options)

    def retrieval(self, jobs: Sequence[JobV1]) -> Retrieval | None:
        """The client's ``retrieve_job`` fails for a program set, so Braket's own class is used."""
        if not self._is_remote:
            return None
        session = "" if self._has_default_session else ", device.aws_session"
        expressions = [f'AwsQuantumTask("{job.job_id()}"{session}).result()' for job in jobs]
        return Retrieval(expressions, "from braket.aws import AwsQuantumTask")

    def failure(self, job: JobV1) -> str | None:
        if not self._has_default_session:
            return "Braket's console has the reason"
        task = import_module("braket.aws").AwsQuantumTask(job.job_id())
        reason: str | None = task.metadata().get("failureReason")
        return reason

    @staticmethod
    def http_status(error: BaseException) -> int | None:
        if not is_instance(error, "botocore.exceptions.ClientError"):
            return None
        response: Any = getattr(error, "response", {})
        status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        return status

    @staticmethod
    def as_result(value: Any) -> Result | None:
        if is_instance(value, "braket.tasks.ProgramSetQuantumTaskResult"):
            executables = [executable for program in value for executable in program]
        elif is_instance(value, "braket.tasks.GateModelQuantumTaskResult"):
            executables = [value]
        else:
            return None
        runs = [_run_of(getattr(executable, "measurements", None)) for executable in executables]
        return Result.from_dict(
            {"results": runs, "success": True, "job_id": value.task_metadata.id}
        )


def _run_of(measurements: Any) -> dict[str, Any]:
    """One circuit's entry of a ``Result``, from its bits, which are None if it failed."""
    if measurements is None:
        return {"shots": 0, "success": False, "data": {}}
    # Each row is a shot. Qiskit writes the first bit last.
    memory = ["".join(shot) for shot in np.asarray(measurements)[:, ::-1].astype(str)]
    return {"shots": len(memory), "success": True, "data": {"memory": memory}}
