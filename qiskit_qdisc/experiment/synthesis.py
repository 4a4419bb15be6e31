"""The first stage of building an experiment: from a POVM and states to logical circuits.

The measurement circuit comes from the first of three sources that applies:

1. the circuit that the POVM carries with it, if the device has its edges;
2. a closed form, as for the POVMs of one qubit;
3. a search for the shortest circuit on the device's edges.

The last two may give several equivalent circuits, the *variants*, for placement to choose from.
The preparations are then built for the same edges, unless the user brought them.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ..circuits import (
    Ansatz,
    Edges,
    MeasurementCircuit,
    SynthesisTask,
    UncoupledError,
    analytic_circuits,
    are_products,
    dilate,
    is_connected,
    prepare_on,
    shortest_circuits,
    stored_circuit,
    used_edges,
)
from ..devices import (
    Device,
    LogicalCircuits,
    Qubits,
    candidate_groups,
    check_noisy_width,
    coupling_of,
    read_groups,
    uncoupled,
)
from ..quantum_info import POVM, StrategyPOVM, qubits_for
from ..solvers import span_of
from .request import Request, Settings

# A sweep pays for the comparison of variants again at every point, so it compares only this many.
VARIANTS_IN_SWEEP = 2


class Synthesis(NamedTuple):
    """What ``synthesise`` returns.

    Attributes:
        request: What it was given.
        circuits: The variants of the measurement, and the preparations.
        groups: The physical qubits of each replica, or None if placement is to choose them.
        has_closed_form: Whether the measurement is one for which a circuit is known in closed form.
    """

    request: Request
    circuits: LogicalCircuits
    groups: Sequence[Qubits] | None
    has_closed_form: bool


def synthesise(
    request: Request,
    settings: Settings,
    *,
    groups: Sequence[Qubits] | None = None,
    warm_starts: list[Ansatz] | None = None,
) -> Synthesis:
    """Build the circuits of ``request`` from gates on edges that the device has.

    Args:
        request: The measurement and the states.
        settings: The device, and any qubits that the user named.
        groups: Physical qubits that are already decided. They take the place of the user's.
        warm_starts: For a point of a sweep, the circuits of the earlier points. A search starts
            from them, and appends its own.
    """
    device = settings.device
    task = _synthesis_task(request, device)
    stored = stored_circuit(request.povm)
    if stored is None:
        variants = _closed_form_variants(task, device, in_sweep=warm_starts is not None)
    else:
        variants = [stored.trimmed(task.signal_qubits)]

    width = variants[0].width if variants else task.width
    check_noisy_width(width, device)
    if groups is None and settings.qubits is not None:
        widths = _accepted_widths(request.povm, task, width)
        groups = read_groups(settings.qubits, settings.parallel, widths, device)

    edges = None
    if stored is not None:
        edges = _edges_for_stored_circuit(variants[0], request, device, groups)
        if edges is None:
            variants = []
    try:
        variants = variants or _searched_variants(task, device, groups, warm_starts)
        width = variants[0].width
        if edges is None:
            edges = coupling_of(device, groups)(width)
        batches = request.user_batches or prepare_on(
            request.kets, edges, width, search=not device.is_ideal
        )
    except UncoupledError:
        raise uncoupled(device, groups) from None
    check_noisy_width(width, device)  # a search may have added qubits
    return Synthesis(request, LogicalCircuits(variants, batches), groups, task.has_analytic_circuit)


def _synthesis_task(request: Request, device: Device) -> SynthesisTask:
    """Where the circuit must be exact: on all states if that costs nothing, else on those sent."""
    if request.povm.dim == 2 or device.is_ideal:
        task = SynthesisTask.on_full_space(dilate(request.povm))
        if task.has_analytic_circuit or device.is_ideal:
            return task
    return SynthesisTask.on_span(request.povm, span_of(request.ensemble))


def _closed_form_variants(
    task: SynthesisTask, device: Device, *, in_sweep: bool
) -> list[MeasurementCircuit]:
    """The closed-form circuits that are worth comparing, all of one width; empty if none exists."""
    if not task.has_analytic_circuit:
        return []
    circuits = analytic_circuits(task, every=not in_sweep)
    if device.noise is None:
        circuits = islice(circuits, 1)  # without noise they all score the same
    elif in_sweep:
        circuits = islice(circuits, VARIANTS_IN_SWEEP)
    variants = [circuit.trimmed(task.signal_qubits) for circuit in circuits]
    return [variant for variant in variants if variant.width == variants[0].width]


def _searched_variants(
    task: SynthesisTask,
    device: Device,
    groups: Sequence[Qubits] | None,
    warm_starts: list[Ansatz] | None,
) -> list[MeasurementCircuit]:
    """The shortest circuits found for the edges of ``groups``, or for the device's usual edges."""
    coupling = coupling_of(device, groups)
    width = task.width
    if groups and not is_connected(coupling(width), width):
        # The first qubits of a group may be joined only through its later ones.
        width = max(width, len(groups[0]))
    circuits = shortest_circuits(
        task, coupling, search=not device.is_ideal, width=width, warm_starts=warm_starts
    )
    return [
        circuit.embedded(range(circuit.width), max(width, circuit.width)) for circuit in circuits
    ]


def _accepted_widths(povm: POVM, task: SynthesisTask, width: int) -> range:
    """How many qubits the user may name for a circuit that needs ``width``.

    More are accepted than needed: earlier releases built wider circuits, and users' programs still
    pass that many in ``qubits=``.
    """
    widest = max(width, 2)
    if task.full_dilation:  # the circuit that is exact on all states
        widest = max(widest, qubits_for(len(task.full_dilation.rows)))
    if isinstance(povm, StrategyPOVM) and povm.method not in ("pivot", "exhaustive"):
        # Those two are the Γ⁻¹ methods, whose effects have rank 1. Any other method may have given
        # a higher rank in an earlier release.
        widest = max(widest, qubits_for(len(povm) * povm.dim))
    return range(width, widest + 1)


def _edges_for_stored_circuit(
    circuit: MeasurementCircuit, request: Request, device: Device, groups: Sequence[Qubits] | None
) -> Edges | None:
    """Edges on the device for both ``circuit`` and the preparations; None if there are none."""
    needed = used_edges(circuit.gates)
    usual = coupling_of(device, groups)(circuit.width)
    if needed.keys() <= set(usual):
        return usual
    # The device may have the circuit's own edges elsewhere. Entangled states need them connected.
    can_prepare = is_connected(tuple(needed), circuit.width) or are_products(request.kets)
    if not groups and can_prepare and candidate_groups(device, circuit.width, needed):
        return tuple(needed)
    return None
