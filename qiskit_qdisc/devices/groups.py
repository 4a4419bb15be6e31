"""Find groups of physical qubits that can run a circuit.

A *group* is a tuple whose entry i is the physical qubit for the circuit's qubit i. It can run the
circuit if each pair of qubits that share a gate lands on a working edge of the device. An
experiment may repeat its circuit side by side, and each such *replica* needs a group of its own.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from .._support import Array, counted, whole_number
from ..circuits import Coupling, Edges, all_pairs, fixed_coupling, line
from .device import Device
from .noise import Qubits

# How many partial groups the search keeps at each step. On IBM's devices that is all of them.
BEAM_WIDTH = 3000
# Scores of groups are so close that, unscaled, the integer solver would take them for ties.
_SCORE_SCALE = 1e4
_CHOOSE_OTHER_QUBITS = "Choose others, or leave qubits out to have the best ones chosen."
_CHOOSE_OTHER_BACKEND = (
    "Choose another backend, or a cheaper measurement: noise_aware_povm finds the best that fits."
)

# One group of physical qubits, or one group for each replica.
QubitsLike: TypeAlias = int | Iterable[SupportsIndex] | Iterable[Iterable[SupportsIndex]]
# The number of two-qubit gates on each edge of a circuit.
EdgeCounts: TypeAlias = Mapping[tuple[int, int], int]


class PlacementError(ValueError):
    """The device has too few working qubits or edges for a circuit."""


def candidate_groups(
    device: Device, width: int, edges: EdgeCounts, beam_width: int = BEAM_WIDTH
) -> list[Qubits]:
    """Groups of ``width`` working qubits that have ``edges``; empty if none is found.

    This is a beam search for subgraphs of the coupling map. Each step extends every partial group
    by one qubit, in all possible ways, and keeps the ``beam_width`` of lowest cost, where

        cost = Σ_qubits mean readout error + Σ_edges number of gates × gate error.
    """
    errors = {qubit: sum(device.calibration.readout(qubit)) / 2 for qubit in device.qubit_errors}
    ranked = sorted(errors, key=errors.__getitem__)
    # The circuit's qubits, here called wires, in the order in which they are placed.
    order: list[int] = []
    beam: list[tuple[float, Qubits]] = [(0.0, ())]
    while len(order) < width:
        # A wire that shares a gate with a placed one has the fewest choices, so it goes first.
        adjacent = [q for edge in edges if set(edge) & set(order) for q in edge]
        wire = next(q for q in chain(adjacent, *edges, range(width)) if q not in order)
        # Its number of gates with each placed wire, by the position of that wire in the order.
        gates = {
            position: count
            for position, other in enumerate(order)
            if (count := edges.get((min(other, wire), max(other, wire))))
        }
        extended = []
        for cost, group in beam:
            if gates:
                choices = set.intersection(*(device.neighbours[group[i]] for i in gates))
            elif not group or wire in chain(*edges):
                choices = set(ranked)
            else:
                # Any qubit would do for a wire without two-qubit gates. Try only the best, and
                # those that follow the last one in the ranking, which give disjoint groups.
                last = ranked.index(group[-1])
                choices = {*ranked[: 2 * width], *ranked[last : last + width + 1]}
            for qubit in choices.difference(group):
                gate_cost = sum(
                    count * device.edge_errors[frozenset((qubit, group[i]))]
                    for i, count in gates.items()
                )
                extended.append((cost + errors[qubit] + gate_cost, (*group, qubit)))
        order.append(wire)
        beam = _pruned(sorted(extended), beam_width)
    return sorted(tuple(group[order.index(wire)] for wire in range(width)) for _, group in beam)


def _pruned(ranked: list[tuple[float, Qubits]], size: int) -> list[tuple[float, Qubits]]:
    """The first ``size`` costs and groups, plus enough disjoint groups to cover the device.

    The best groups tend to overlap, and replicas need groups that do not.
    """
    kept = ranked[:size]
    taken: set[int] = set()
    for rank, (cost, group) in enumerate(ranked):
        if taken.isdisjoint(group):
            taken.update(group)
            if rank >= size:
                kept.append((cost, group))
    return kept


def best_disjoint(
    groups: Sequence[Qubits], scores: Array, count: int, device: Device
) -> list[Qubits]:
    """The ``count`` disjoint groups with the highest total score, best first.

    Taking the best group first can block the rest, so this is solved as weighted set packing, by
    SciPy's ``milp``: maximise Σ score_g x_g over x_g ∈ {0, 1}, with Σ x_g = count and with each
    qubit in at most one chosen group.
    """
    ranked: list[int] = np.argsort(-scores, kind="stable").tolist()
    if count == 1:
        return [groups[ranked[0]]]
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and rarely needed

    # Of the groups that consist of the same qubits, only the best can be chosen.
    distinct = list({frozenset(groups[i]): i for i in reversed(ranked)}.values())
    incidence = [[q in groups[i] for i in distinct] for q in range(device.target.num_qubits)]
    ones = np.ones(len(distinct))

    def pack(costs: Array, least: int, most: float) -> Any:
        constraints = [LinearConstraint(incidence, ub=1), LinearConstraint(ones, least, most)]
        return milp(costs, constraints=constraints, integrality=ones, bounds=Bounds(0, 1)).x

    solution = pack(_SCORE_SCALE * (scores.max() - scores[distinct]), count, count)
    if solution is None:
        capacity = round(pack(-ones, 0, np.inf).sum())
        raise PlacementError(
            f"parallel={count} does not fit: {device.name} has working qubits for "
            f"{counted(capacity, 'copy', 'copies')}. Use parallel={capacity} or less."
        )
    chosen = set(np.compress(solution.round(), distinct))
    return [groups[i] for i in ranked if i in chosen]


def coupling_of(device: Device, groups: Sequence[Qubits] | None = None) -> Coupling:
    """The edges to build circuits for: those that all ``groups`` have, or the device's usual."""
    if not device.has_layout:
        return all_pairs
    if groups is None:
        return partial(_usual_edges, device)
    return fixed_coupling(set.intersection(*(set(edges_at(device, group)) for group in groups)))


def edges_at(device: Device, group: Qubits) -> Edges:
    """The working edges within a group, as pairs of positions in it."""
    return tuple(
        (a, b)
        for a, b in all_pairs(len(group))
        if not device.has_layout or group[b] in device.neighbours[group[a]]
    )


def _usual_edges(device: Device, width: int) -> Edges:
    """All pairs if the device has them somewhere, else a line, else any connected group's edges."""
    if width not in device.usual_edges:
        for edges in (all_pairs(width), line(width)):
            # One group is proof enough, so a narrow beam will do.
            if candidate_groups(device, width, dict.fromkeys(edges, 1), BEAM_WIDTH // 10):
                break
        else:
            grown = (_grow(device, qubit, width) for qubit in device.qubit_errors)
            edges = edges_at(device, max(grown, key=len, default=()))
        device.usual_edges[width] = edges
    return device.usual_edges[width]


def _grow(device: Device, start: int, width: int) -> Qubits:
    """Keep adding the neighbour that is joined by the best edge, up to ``width`` qubits."""
    group = [start]
    while len(group) < width and (
        links := [(a, b) for a in group for b in sorted(device.neighbours[a]) if b not in group]
    ):
        group.append(min(links, key=lambda link: device.edge_errors[frozenset(link)])[1])
    return tuple(group)


def read_groups(qubits: QubitsLike, parallel: int, widths: range, device: Device) -> list[Qubits]:
    """Check the user's ``qubits``, and return a group for each replica, all of one length.

    A group may have any of the ``widths``, of which the first is what the circuit needs.
    """
    items: list[Any] = list(qubits) if isinstance(qubits, Iterable) else [qubits]
    if not items or any(isinstance(i, str) or not isinstance(i, Iterable) for i in items):
        items = [items]  # a single group
    groups = [tuple(whole_number(q, "A qubit in qubits", least=0) for q in item) for item in items]
    if len(set(chain(*groups))) < sum(map(len, groups)):
        raise ValueError(f"qubits={qubits} names a qubit twice. Each may be used only once.")
    for group in groups:
        if len(group) not in widths:
            raise ValueError(
                f"This circuit needs {counted(widths[0], 'qubit')}, signal first, but got {group}. "
                "For parallel copies pass one such tuple for each."
            )
        if not device.has_layout:  # a simulator takes any numbers
            continue
        for qubit in group[: widths[0]]:
            if qubit >= device.target.num_qubits:
                raise ValueError(
                    f"{device.name} has qubits 0 to {device.target.num_qubits - 1}, not {qubit}. "
                    f"{_CHOOSE_OTHER_QUBITS}"
                )
            if qubit not in device.qubit_errors:
                raise ValueError(
                    f"Qubit {qubit} of {device.name} is dead by its calibration. "
                    f"{_CHOOSE_OTHER_QUBITS}"
                )
    if parallel not in (1, len(groups)):
        raise ValueError(
            f"parallel={parallel} needs {parallel} groups in qubits, not {len(groups)}. "
            "Pass one tuple for each copy, or leave qubits out."
        )
    shortest = min(map(len, groups))
    return [group[:shortest] for group in groups]


def no_group_error(device: Device, width: int, edges: EdgeCounts) -> PlacementError:
    """The error to raise when ``candidate_groups`` finds nothing."""
    lacks = "working edge" if edges and width == 2 else f"{width} working qubits together"
    return PlacementError(
        f"{device.name} has no {lacks}, which this circuit needs. {_CHOOSE_OTHER_BACKEND}"
    )


def uncoupled(device: Device, groups: Sequence[Qubits] | None) -> ValueError:
    """The error to raise when ``groups``, or for None the whole device, lack a circuit's edges."""
    if groups is None:
        return PlacementError(
            f"{device.name} has no working edges that join enough qubits for this circuit. "
            f"{_CHOOSE_OTHER_BACKEND}"
        )
    worst = min(groups, key=lambda group: len(edges_at(device, group)))
    return ValueError(
        f"Qubits {worst} of {device.name} are not coupled, or their edge is dead. "
        f"{_CHOOSE_OTHER_QUBITS}"
    )
