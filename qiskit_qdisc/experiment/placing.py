"""Build circuits for a device, and tell the devices layer what a good place for them is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from .._support import BoolArray, RealArray
from ..circuits import (
    Batch,
    Blueprint,
    Edges,
    Task,
    UncoupledError,
    are_products,
    by_effect,
    dilate,
    immediate_circuits,
    is_connected,
    own_circuit,
    own_qubits,
    prepare_on,
    qubits_for,
    shortest_circuits,
    used_edges,
)
from ..devices import (
    Copy,
    Device,
    Merit,
    NoRoomError,
    Placer,
    Qubits,
    Transpiler,
    candidate_groups,
    check_noisy_width,
    coupling_of,
    uncoupled,
)
from ..quantum_info import NOISE_AWARE, POVM, Ensemble, StrategyPOVM, measurement_of
from ..solvers import span_of
from .signals import Signals

# A bit string this unlikely on an ideal device comes only from noise.
NEVER = 1e-13


class StrategyMerit:
    """Success up to a constant, or closeness to the ideal wherever noise could pass for success.

    Noise cannot help a measurement that is the best of its kind and must always answer.
    """

    def __init__(self, povm: StrategyPOVM, signals: Signals, *, redecodes: bool) -> None:
        measurement = measurement_of(povm)
        optimal = povm.gap is not None or measurement.strategy is NOISE_AWARE
        self._by_success = optimal and not measurement.abstains
        self._size, self._abstains, self._redecodes = len(povm), measurement.abstains, redecodes
        # Success depends only on the states that have an effect.
        everything = redecodes or not self._by_success
        self.rows: BoolArray = np.isin(signals.states, povm.identified) | everything
        states = signals.states[self.rows]
        self._weights = povm.ensemble.priors[states] * signals.weights[self.rows]
        self._truth = measurement.truth()[states]

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        if not self._by_success:
            shift = by_effect(real - ideal, outcomes, self._size)
            return -float(self._weights @ abs(shift).sum(axis=1))
        return float(self._weights @ (real * self._truth[:, list(outcomes)]).sum(axis=1))

    def decoding(
        self, outcomes: tuple[int, ...], real: RealArray, ideal: RealArray
    ) -> tuple[int, ...]:
        if not self._redecodes:
            return outcomes
        worth = self._truth if self._by_success else by_effect(ideal, outcomes, self._size)
        best = (
            self._size - 1 if self._abstains else ((real.T * self._weights) @ worth).argmax(axis=1)
        )
        return tuple(np.where(ideal.max(axis=0) < NEVER, best, outcomes).tolist())


class Layout:
    """One measurement of some signals, built for a device and ready to be placed."""

    def __init__(
        self,
        povm: POVM,
        ensemble: Ensemble,
        signals: Signals,
        transpiler: Transpiler,
        merit: Callable[[bool], Merit],
        groups: Callable[[range], list[Qubits]] | None = None,
        batches: Sequence[Batch] | None = None,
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
        """
        device, own = transpiler.device, own_circuit(povm)
        task = Task.everywhere(dilate(povm)) if povm.dim == 2 or device.is_ideal else None
        if task is None or not (task.is_immediate or device.is_ideal):
            task = Task.on_span(povm, span_of(ensemble))
        variants = []
        if own is not None:
            variants = [own.trimmed(task.signals)]
        elif task.is_immediate:
            found = islice(immediate_circuits(task), None if device.noise is not None else 1)
            variants = [variant.trimmed(task.signals) for variant in found]
            variants = [variant for variant in variants if variant.width == variants[0].width]
        width = variants[0].width if variants else task.width
        check_noisy_width(width, device)
        widest = max(width, 2, qubits_for(len(task.whole.rows)) if task.whole else 0)
        self.groups = groups and groups(range(width, widest + 1))
        self.hint = own_qubits(povm)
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
                    task, coupling, search=not device.is_ideal, width=width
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
        self.placer = Placer(variants, self.batches, merit(not task.is_immediate), transpiler)
        self._device = device

    def place(self, parallel: int = 1) -> list[Copy]:
        """The copies, on the given qubits or on the best ones."""
        groups = self.groups or self.placer.groups(parallel, self.prepared_edges(), self.hint)
        return self.at(groups)

    def at(self, groups: Sequence[Qubits], *, thorough: bool = True) -> list[Copy]:
        """The copies on the first qubits of ``groups``."""
        groups = [group[: self.placer.width] for group in groups]
        if not all(map(self.placer.fits, groups)):
            raise uncoupled(self._device, groups)
        return [self.placer.copy_at(group, thorough=thorough) for group in groups]

    def prepared_edges(self) -> Edges:
        """The edges that a user's own preparations need: their own if the device has such."""
        width, circuits = self.placer.width, [b.circuit for b in self.batches if b.verbatim]
        if not any(circuit.num_nonlocal_gates() for circuit in circuits):
            return ()
        wanted = Counter(dict.fromkeys(used_edges(*circuits), 1))
        simple = all(len(s.qubits) <= 2 or s.name == "barrier" for c in circuits for s in c.data)
        if simple and self._device.has_layout:
            with suppress(NoRoomError):
                candidate_groups(self._device, width, wanted | self.placer.needed_edges()[0])
                return tuple(wanted)
        return coupling_of(self._device)(width)


def layout_for(
    povm: StrategyPOVM,
    signals: Signals,
    transpiler: Transpiler,
    groups: Callable[[range], list[Qubits]] | None = None,
    batches: Sequence[Batch] | None = None,
) -> Layout:
    """The ``Layout`` of a strategy's measurement."""

    def merit(redecodes: bool) -> Merit:
        return StrategyMerit(povm, signals, redecodes=redecodes)

    return Layout(povm, povm.ensemble, signals, transpiler, merit, groups, batches)


def _edges_around(
    blueprint: Blueprint, signals: Signals, device: Device, groups: Sequence[Qubits] | None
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
