"""Tell channels apart: the state to send in, the measurement after, and their circuits.

For channels Φⱼ with priors pⱼ, maximise Σⱼ pⱼ Tr[Eⱼ (Φⱼ ⊗ id)(ψ)] over the POVM E and the *probe*
ψ, a pure state of the channel's input and of a *reference* that the channel does not touch.
``best_input`` finds the probe, and an upper bound, from the Choi matrices. The POVM is then that of
minimum error for the output states, and is accepted only if it reaches the bound.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction
from qiskit.quantum_info import Statevector

from .._support import (
    ComplexArray,
    Displayed,
    Progress,
    Report,
    Table,
    counted,
    read_only,
    size_text,
    warn,
)
from ..circuits import padded_rows, shared_preparation
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    SILENT_DEFECT,
    ChannelLike,
    Ensemble,
    OptimalPOVM,
    PriorsLike,
    StateNames,
    from_factors,
    kraus_operators,
    list_priors,
    other_readings,
    qubits_for,
    read_labelled,
    row_names,
)
from ..solvers import MAX_SPAN, best_input, uncertified
from ..strategies import optimal_povm

SIMULATOR_ONLY = ("kraus", "quantum_channel")


def optimal_probe(
    channels: Iterable[ChannelLike] | Mapping[Any, ChannelLike], priors: PriorsLike | None = None
) -> OptimalProbe:
    """The best way to name an unknown channel from one use of it.

    The probe is entangled with a reference only if a search finds no probe as good without one.

    Args:
        channels: A list, or a dict by label, of Qiskit channels, operators, gates or circuits, Aer
            errors, QuTiP operators or superoperators, unitary matrices, or lists of Kraus
            matrices. A :class:`POVM` is the channel whose output is its outcome.
        priors: One probability per channel. Equal by default.

    Returns:
        The ``probe``, the ``povm`` that follows the channel, their ``success_probability`` and
        certified ``gap``, and the ``preparations`` with which :class:`Experiment` runs them.

    Raises:
        TypeError: If ``channels`` is no list or dict of channels.
        ValueError: If it is empty, or the channels differ in size or act on over three qubits.

    Example:
        >>> from qiskit.circuit.library import IGate, SGate
        >>> best = optimal_probe([IGate(), SGate()])
        >>> round(best.success_probability, 6), best.probe.num_qubits
        (0.853553, 1)
    """
    if isinstance(channels, QuantumCircuit | str) or not isinstance(channels, Iterable):
        raise TypeError(
            f"channels must be a list or a dict of channels, not {type(channels).__name__}. "
            "Put the candidates in a list."
        )
    labelled = read_labelled(channels)
    listed: list[Any] = list(channels if labelled is None else labelled.values)
    labels = labelled.axes[0].names if labelled and labelled.axes[0].is_named else None
    if not listed:
        raise ValueError("channels is empty. Pass at least one channel.")
    operators = [_kraus(channel, j) for j, channel in enumerate(listed)]
    outputs, inputs = operators[0].shape[1:]
    for j, kraus in enumerate(operators):
        if kraus.shape[1:] != (outputs, inputs):
            raise ValueError(
                f"Channel {j} maps dimension {kraus.shape[2]} to {kraus.shape[1]}, but channel 0 "
                f"maps {inputs} to {outputs}. Pass channels on the same system."
            )
    if priors is not None:
        priors = list_priors(priors, StateNames(len(listed), labels, row_names(channels)))
    with Progress("optimal_probe"):
        best = _solve(operators, priors, labels)
        _warn_of_other_readings(listed, operators, best)
    if not all(map(_is_runnable, listed)):
        return best
    return replace(best, _gates=tuple(channel.copy() for channel in listed))


def _solve(
    operators: list[ComplexArray], priors: PriorsLike | None, labels: list[str] | None
) -> OptimalProbe:
    """The optimum for channels of one size, each given by its Kraus operators."""
    inputs = operators[0].shape[2]
    chois = np.array([_outputs(kraus, np.eye(inputs, dtype=complex)) for kraus in operators])
    ensemble = Ensemble(chois / inputs, priors, labels=labels)
    amplitudes, bound = best_input(
        inputs * ensemble.priors[:, None, None] * ensemble.matrices, inputs
    )
    # On qubits, the reference must be whole qubits too, so that a circuit can prepare it.
    if inputs == 2 ** qubits_for(inputs) and len(amplitudes) > 1:
        amplitudes = padded_rows(amplitudes, qubits_for(len(amplitudes)))
    states = [_outputs(kraus, amplitudes) for kraus in operators]
    povm = optimal_povm(Ensemble(states, ensemble.priors, labels=labels))
    gap = max(bound - povm.success_probability, 0.0)
    if not gap <= MAX_CERTIFIED_GAP:
        raise uncertified(gap, MAX_CERTIFIED_GAP)
    return OptimalProbe(povm, gap, read_only(amplitudes), None)


def _warn_of_other_readings(
    channels: list[Any], as_read: list[ComplexArray], best: OptimalProbe
) -> None:
    """Warn if bare matrices could all be another representation, which has another optimum."""
    readings = list(map(other_readings, channels))
    are_bare = [isinstance(channel, list | tuple | np.ndarray) for channel in channels]
    for wrapper in dict.fromkeys(wrapper for reading in readings for wrapper in reading):
        if not all(wrapper in reading for reading in compress(readings, are_bare)):
            continue
        operators = [other.get(wrapper, own) for other, own in zip(readings, as_read, strict=True)]
        if len({kraus.shape[1:] for kraus in operators}) > 1 or operators[0][0].size > MAX_SPAN:
            continue
        success = _solve(operators, best.povm.ensemble.priors, None).success_probability
        if abs(success - best.success_probability) > SILENT_DEFECT:
            warn(
                "These bare matrices were read as unitaries or Kraus operators, which gives "
                f"{best.success_probability:.6f}. Each would also be a valid {wrapper}, which "
                f"gives {success:.6f}. To say which is meant, wrap each in {wrapper}, or in "
                "Operator(...) or Kraus(...)."
            )
            return


@dataclass(frozen=True, eq=False, repr=False)
class OptimalProbe(Displayed):
    """The result of :func:`optimal_probe`.

    Attributes:
        povm: The measurement of the output and the reference. Its ``ensemble`` holds those states.
        gap: The most that any other probe and measurement could gain.
    """

    povm: OptimalPOVM
    gap: float
    _amplitudes: ComplexArray  # of the probe, shape (reference, input)
    _gates: tuple[QuantumCircuit | Instruction, ...] | None

    @property
    def success_probability(self) -> float:
        """The probability of naming the channel correctly."""
        return self.povm.success_probability

    @property
    def probe(self) -> Statevector:
        """The state to send: the channel's input first (the lowest qubits), then any reference."""
        reference, inputs = self._amplitudes.shape
        dims = None  # Qiskit then takes it for qubits
        if inputs != 2 ** qubits_for(inputs):
            dims = [inputs, reference] if reference > 1 else [inputs]
        return Statevector(self._amplitudes.flatten(), dims)

    @property
    def preparations(self) -> list[QuantumCircuit] | None:
        """For :class:`Experiment`: the probe, a barrier and the gate, one circuit for each channel.

        None unless all channels are gates, or circuits without noise.
        """
        if self._gates is None:
            return None
        batch = shared_preparation(self._amplitudes.reshape(1, -1))
        probe = batch.circuit.assign_parameters(batch.angles[0])
        probe.barrier()
        return [probe.compose(gate, range(gate.num_qubits)) for gate in self._gates]

    def _report_(self) -> Report:
        reference = len(self._amplitudes)
        rows = [
            ("success probability", f"{self.success_probability:.12g}"),
            ("certified optimal", f"gap {self.gap:.1g}"),
            ("entangled reference", f"dimension {reference}" if reference > 1 else "none needed"),
        ]
        return [f"Optimal probe for {counted(len(self.povm), 'channel')}", Table((), rows)]


def _is_runnable(channel: object) -> bool:
    """Whether a device can run it: it is a gate, or a circuit that holds no noise."""
    if isinstance(channel, QuantumCircuit):
        return all(_is_runnable(step.operation) for step in channel.data)
    if not isinstance(channel, Instruction):
        return False
    if isinstance(channel, Gate):
        return True
    return channel.name not in SIMULATOR_ONLY and (
        channel.definition is None or _is_runnable(channel.definition)
    )


def _kraus(channel: Any, j: int) -> ComplexArray:
    """The Kraus operators of channel ``j``, shape (operators, output, input)."""
    if isinstance(channel, type):
        raise TypeError(
            f"Channel {j} is the class {channel.__name__}. Call it: {channel.__name__}()."
        )
    # Where the channel states its size, check that before building a matrix that may be huge.
    size = 4 ** (getattr(channel, "num_qubits", None) or 0)
    if size <= MAX_SPAN:
        operators = kraus_operators(channel, None, f"Channel {j}")
        if (size := operators[0].size) <= MAX_SPAN:
            return operators
    raise ValueError(
        f"Channel {j} has input × output dimension {size_text(size)}, and optimal_probe takes "
        f"up to {MAX_SPAN}, which is three qubits. Pass the part on which the channels differ."
    )


def _outputs(kraus: ComplexArray, amplitudes: ComplexArray) -> ComplexArray:
    """The density matrix of the output (lowest) and the reference, after sending that probe."""
    return from_factors((amplitudes @ kraus.swapaxes(1, 2)).reshape(len(kraus), -1).T)
