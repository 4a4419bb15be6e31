"""What a job will cost, as the table that a printed experiment shows."""

from qiskit.exceptions import QiskitError

from .._support import Report, Table, counted
from ..devices import MAX_EXECUTIONS
from ..results import USERS_GATES
from .job_plan import JobPlan

# IBM's figure for loading a job into the control electronics.
JOB_OVERHEAD_SECONDS = 2.0
GROUPS_PER_ROW = 5


def cost_report(plan: JobPlan, subject: str, *last_rows: tuple[str, str]) -> Report:
    """A title, and a table of the job's qubits, gates, circuits, executions and time."""
    design, device = plan.points[0].design, plan.device
    first_replica = [circuit for point in plan.points for circuit in point.circuits[0]]
    longest = max(first_replica, key=lambda c: (c.num_nonlocal_gates(), c.size()))
    two_qubit = longest.num_nonlocal_gates()
    single_qubit = longest.size() - two_qubit - longest.num_clbits  # size() counts measurements
    gates = f"{two_qubit} two-qubit, {single_qubit} single-qubit"

    by_user = design.prepared_by == USERS_GATES
    preparations = sum(point.design.shape[1] for point in plan.points)
    circuits = counted(preparations, "state" if by_user else "pure state")
    if design.calibrated:
        circuits += " and 2 readout calibrations"

    total = plan.num_circuits * plan.shots
    executions = f"{total:,}, at {counted(plan.shots, 'shot')} a circuit"
    if device.has_ibm_limits and total > MAX_EXECUTIONS:
        executions += f"; OVER IBM's limit of {MAX_EXECUTIONS:,}"

    rows = [
        *_qubit_rows(plan),
        ("gates per copy", f"up to {gates}" if len(first_replica) > 1 else gates),
        ("circuits", f"{plan.num_circuits}: {circuits}"),
        ("states prepared by", "your gates" if by_user else "qdisc's gates"),
        ("executions", executions),
    ]
    if not device.keeps_measurement_fixed:
        rows.append(("one fixed measurement", "not assured: the provider may merge gates"))
    if device.has_layout and not device.is_third_party:
        rows.append(("estimated device time", f"{_device_seconds(plan):.1f} s"))
    return [f"{subject} for {device.name}", Table((), [*rows, *last_rows])]


def _qubit_rows(plan: JobPlan) -> list[tuple[str, str]]:
    if not plan.device.keeps_qubits:
        return [("qubits", f"{sum(map(len, plan.groups))} in all, which the provider chooses")]
    titled = {"qubits": list(map(str, plan.groups))}
    if (names := plan.device.names_of(plan.groups)) is not None:
        titled["on the device"] = [f"({', '.join(group)})" for group in names]
    return [
        ("" if start else title, ", ".join(groups[start:][:GROUPS_PER_ROW]))
        for title, groups in titled.items()
        for start in range(0, len(groups), GROUPS_PER_ROW)
    ]


def _device_seconds(plan: JobPlan) -> float:
    """IBM's estimate: an overhead, and for each execution a delay and the circuit's duration."""
    seconds = JOB_OVERHEAD_SECONDS
    for spec, circuit in zip(plan.specs, plan.circuits, strict=True):
        try:
            duration = circuit.estimate_duration(plan.device.target)
        except QiskitError:  # a gate has no duration; the delay is far longer in any case
            duration = 0.0
        seconds += spec.rows * plan.shots * (plan.device.rep_delay + duration)
    return seconds
