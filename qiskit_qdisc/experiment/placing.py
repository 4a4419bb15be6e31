"""Build a measurement's circuits for a device, ready to be placed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

from ..circuits import (
    Ansatz,
    Edges,
    MeasurementCircuit,
    PreparationBatch,
    SynthesisTask,
    UncoupledError,
    analytic_circuits,
    are_products,
    dilate,
    is_connected,
    prepare_on,
    shortest_circuits,
    stored_circuit,
    stored_qubits,
    used_edges,
)
from ..devices import (
    Device,
    NoRoomError,
    PlacedCircuit,
    PlacementScore,
    Placer,
    Qubits,
    Transpiler,
    candidate_groups,
    check_noisy_width,
    coupling_of,
    uncoupled,
)
from ..quantum_info import POVM, Ensemble, StrategyPOVM, qubits_for
from ..solvers import span_of
from .scores import score_for
from .signals import Signals

FEW_VARIANTS = 2


class Layout:
    """One measurement of some signals, built for a device and ready to be placed."""

    def __init__(
        self,
        povm: POVM,
        ensemble: Ensemble,
        signals: Signals,
        transpiler: Transpiler,
        merit: Callable[[bool], PlacementScore],
        groups: Callable[[range], list[Qubits]] | None = None,
        batches: Sequence[PreparationBatch] | None = None,
        *,
        warm_starts: list[Ansatz] | None = None,
    ) -> None:
        """
        Args:
            povm: What to measure.
            ensemble: The states, on whose span it must be exact.
            signals: Those states as pure ones.
            transpiler: For the device.
            merit: From whether spare bit strings get new meanings, to what placement maximises.
            groups: From the widths that would do, to the qubits that the user chose.
            batches: The user's own preparations.
            warm_starts: For a point of a curve, the circuits found along it. Less is then compared.
        """
        self.povm, self.ensemble, self.signals = povm, ensemble, signals
        device, own = transpiler.device, stored_circuit(povm)
        task = SynthesisTask.everywhere(dilate(povm)) if povm.dim == 2 or device.is_ideal else None
        if task is None or not (task.has_analytic_circuit or device.is_ideal):
            task = SynthesisTask.on_span(povm, span_of(ensemble))
        variants = []
        if own is not None:
            variants = [own.trimmed(task.signals)]
        elif task.has_analytic_circuit:
            found = islice(
                analytic_circuits(task, every=warm_starts is None),
                1 if device.noise is None else None if warm_starts is None else FEW_VARIANTS,
            )
            variants = [variant.trimmed(task.signals) for variant in found]
            variants = [variant for variant in variants if variant.width == variants[0].width]
        width = variants[0].width if variants else task.width
        check_noisy_width(width, device)
        widest = max(width, 2, qubits_for(len(task.whole.rows)) if task.whole else 0)
        if isinstance(povm, StrategyPOVM) and povm.method not in ("pivot", "exhaustive"):
            # Another optimum of higher rank needed more, and a program may still name those.
            widest = max(widest, qubits_for(len(povm) * povm.dim))
        self.groups = groups and groups(range(width, widest + 1))
        self.hint = stored_qubits(povm)
        coupling = coupling_of(device, self.groups)
        try:
            edges = (
                None if own is None else _edges_around(variants[0], signals, device, self.groups)
            )
            if own is not None and edges is None:
                variants, width = [], task.width
            if not variants:
                if self.groups and not is_connected(coupling(width), width):
                    width = max(width, len(self.groups[0]))
                variants = shortest_circuits(
                    task, coupling, search=not device.is_ideal, width=width, warm_starts=warm_starts
                )
                variants = [
                    variant.spread(range(variant.width), max(width, variant.width))
                    for variant in variants
                ]
                width = variants[0].width
            edges = coupling(width) if edges is None else edges
            self.batches = batches or prepare_on(
                signals.kets, edges, width, search=not device.is_ideal
            )
        except UncoupledError:
            raise uncoupled(device, self.groups) from None
        self.placer = Placer(
            variants, self.batches, merit(not task.has_analytic_circuit), transpiler
        )
        self._device = device

    def place(self, parallel: int = 1) -> list[PlacedCircuit]:
        """The copies, on the given qubits or on the best ones."""
        groups = self.groups or self.placer.groups(parallel, self.prepared_edges(), self.hint)
        return self.at(groups)

    def at(self, groups: Sequence[Qubits], *, thorough: bool = True) -> list[PlacedCircuit]:
        """The copies on the first qubits of ``groups``."""
        groups = [group[: self.placer.width] for group in groups]
        if not all(map(self.placer.fits, groups)):
            raise uncoupled(self._device, groups)
        return [self.placer.copy_at(group, thorough=thorough) for group in groups]

    def prepared_edges(self) -> Edges:
        """The edges that a user's own preparations need: their own if the device has such."""
        width, circuits = self.placer.width, [b.circuit for b in self.batches if b.verbatim]
        if not used_edges(*circuits):
            return ()
        wanted = Counter(dict.fromkeys(used_edges(*circuits), 1))
        if self._device.has_layout:
            with suppress(NoRoomError):
                candidate_groups(self._device, width, wanted | self.placer.needed_edges()[0])
                return tuple(wanted)
        return coupling_of(self._device)(width)


def layout_for(
    povm: StrategyPOVM,
    signals: Signals,
    transpiler: Transpiler,
    groups: Callable[[range], list[Qubits]] | None = None,
    batches: Sequence[PreparationBatch] | None = None,
    *,
    warm_starts: list[Ansatz] | None = None,
) -> Layout:
    """The ``Layout`` of a strategy's measurement."""
    merit = partial(score_for, povm, signals)
    return Layout(
        povm, povm.ensemble, signals, transpiler, merit, groups, batches, warm_starts=warm_starts
    )


def _edges_around(
    blueprint: MeasurementCircuit, signals: Signals, device: Device, groups: Sequence[Qubits] | None
) -> Edges | None:
    """Edges that serve a finished circuit and the preparations, or None if the device has none."""
    own, usual = used_edges(blueprint.gates), coupling_of(device, groups)(blueprint.width)
    if own.keys() <= set(usual):
        return usual
    if groups or not (is_connected(tuple(own), blueprint.width) or are_products(signals.kets)):
        return None
    try:
        candidate_groups(device, blueprint.width, own)
    except NoRoomError:
        return None
    return tuple(own)
