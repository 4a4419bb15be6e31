"""A measurement, made ready to run on one backend."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

from .._support import Displayed, RealArray, Report, Table, counted, fixed, warn, whole_number
from ..circuits import Key, check_width
from ..devices import (
    MAX_EXECUTIONS,
    Device,
    Job,
    QubitsLike,
    Sampler,
    check_executions,
    check_job,
    default_sampler,
    is_local,
    read_sampler,
    sampler_backend,
    simulate,
    wait,
)
from ..quantum_info import (
    POVM,
    Ensemble,
    POVMLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    as_povm,
    as_strategy,
)
from ..results import Design, ExperimentResult, analyze
from .description import describe
from .placing import place
from .preparation import prepare
from .pubs import make_pubs, wide_circuits

MAX_SAMPLES = 10**9
MAX_PARALLEL = 1000
# IBM's figure for loading a job into the control electronics.
JOB_OVERHEAD_SECONDS = 2.0


class Experiment(Displayed):
    """Send each state through the measurement's circuit, and compare with the prediction.

    A mixed state is sent as its eigenstates, weighted afterwards. A barrier separates preparation
    from measurement, which is one fixed circuit. On a device, the qubits and the circuit are chosen
    by the success that its calibration predicts. Print the experiment to see what it will cost.

    Args:
        povm: A :class:`POVM` with one effect per state, and perhaps an inconclusive one.
        ensemble: The states to send. By default those that ``povm`` was made for.
        backend: Any ``BackendV2``. By default the ideal Aer simulator.
        shots: For each prepared pure state, on each parallel copy.
        seed: Makes a simulation repeatable. A sampler of your own keeps its own seed.
        qubits: Physical qubits, signal first, or one such tuple per copy. By default the best.
        parallel: How many copies run side by side in the same circuits.

    Example:
        >>> result = Experiment(optimal_povm(library.trine()), seed=1).run()
        >>> round(result.predicted, 4), result.agrees
        (0.6667, True)
    """

    qubits: tuple[tuple[int, ...], ...]
    """The physical qubits, signal first, one tuple per copy. An idle ancilla is left out."""
    shots: int
    """For each prepared pure state, on each parallel copy."""
    predicted: float
    """The success probability on an ideal device."""
    predicted_noisy: float | None
    """The success probability under the backend's noise; None for an ideal backend."""

    _device: Device
    _design: Design
    _circuits: list[QuantumCircuit]
    _single: QuantumCircuit
    _angles: RealArray
    _seed: int | None
    _has_backend: bool

    def __init__(
        self,
        povm: POVMLike,
        ensemble: StatesLike | None = None,
        *,
        backend: BackendV2 | None = None,
        shots: int = 4096,
        seed: int | None = None,
        qubits: QubitsLike | None = None,
        parallel: int = 1,
    ) -> None:
        shots = whole_number(shots, "shots", least=1)
        parallel = whole_number(parallel, "parallel", least=1)
        seed = None if seed is None else whole_number(seed, "seed", least=0)
        measurement = _read_measurement(as_povm(povm), ensemble)
        check_width(measurement.dim)
        preparations = prepare(measurement.ensemble)
        device = Device(backend)
        calibrated = device.noise is not None or device.is_real_ibm
        _check_size(len(preparations.states) + 2 * calibrated, shots, parallel, device)

        copies = place(measurement, preparations, device, qubits, parallel)
        settings = {"backend": device.name, "shots": shots, "seed": seed, "calibrated": calibrated}
        design = Design(describe(measurement, preparations, copies, **settings))
        self.qubits, self.shots = design.qubits, shots
        self.predicted = design.povm.success_probability
        self.predicted_noisy = design.success(design.after_readout)
        self._device, self._design = device, design
        self._circuits = wide_circuits(copies, device, calibrate=calibrated)
        self._single, self._angles = copies[0].circuit, preparations.angles
        self._seed, self._has_backend = seed, backend is not None

    @property
    def pubs(self) -> list[SamplerPub]:
        """``SamplerPub`` objects for any V2 sampler. They carry all that :func:`analyze` needs."""
        return self._pubs(self._device.name if self._has_backend else "an unnamed sampler")

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The bound and transpiled circuit of each prepared pure state, in the states' order.

        Without parallel copies, :func:`decode_counts` reads their counts. The two readout
        calibrations of a noisy backend are only in ``pubs``.
        """
        circuits = [self._circuits[0].assign_parameters(row) for row in self._angles]
        if len(self.qubits) == 1:
            povm = self._design.povm
            for circuit in circuits:
                key = Key(self._design.outcomes[0].tolist(), len(povm), povm.dim)
                circuit.metadata = key.as_metadata()
        return circuits

    def submit(self, sampler: Sampler | None = None) -> Job:
        """Check the job, send it, and return it; ``analyze(job.result())`` finishes the work.

        Args:
            sampler: A V2 sampler of your own. By default IBM's for a real IBM backend, Aer for a
                simulator or a fake device, and ``BackendSamplerV2`` for any other.

        Raises:
            ValueError: If an instruction or the job's size does not fit. Nothing is sent then.
        """
        return self._submit(sampler)[0]

    def run(self, sampler: Sampler | None = None) -> ExperimentResult:
        """Submit, wait and analyse. A remote job's id and status are shown on stderr meanwhile.

        Args:
            sampler: As for :meth:`submit`.
        """
        job, sampler = self._submit(sampler)
        return analyze(job.result() if is_local(sampler) else wait(job), job_id=job.job_id())

    def _pubs(self, ran_on: str) -> list[SamplerPub]:
        design = {**self._design.data, "backend": ran_on}
        return make_pubs(self._circuits, self._angles, self.shots, design)

    def _submit(self, sampler: Sampler | None) -> tuple[Job, Sampler | None]:
        device, ran_on = self._device, self._device.name
        if sampler is not None:
            sampler = read_sampler(sampler)
            told = getattr(sampler_backend(sampler), "name", None)
            if not self._has_backend:
                ran_on = told or type(sampler).__name__
            elif is_local(sampler) or told not in (None, device.name):
                ran_on = f"{told or type(sampler).__name__}, built for {device.name}"
        elif not (device.is_aer or device.is_fake):
            sampler = default_sampler(device, self._seed)
        pubs = self._pubs(ran_on)
        check_job(pubs, device, sampler)
        if sampler is None:
            return simulate(pubs, self.qubits, device, self._seed), None
        return sampler.run(pubs), sampler

    def _device_seconds(self) -> float:
        """IBM's estimate: an overhead, and for each execution a delay and the circuit's length."""
        seconds = JOB_OVERHEAD_SECONDS
        for circuit, runs in zip(self._circuits, (len(self._angles), 1, 1), strict=False):
            try:
                length = circuit.estimate_duration(self._device.target)
            except QiskitError:  # a duration is missing; the delay is far longer in any case
                length = 0.0
            seconds += runs * self.shots * (self._device.rep_delay + length)
        return float(seconds)

    def _report_(self) -> Report:
        device, prepared, calibrations = self._device, len(self._angles), len(self._circuits) - 1
        entanglers = self._single.num_nonlocal_gates()
        others = self._single.size() - entanglers - self._single.num_clbits
        executions = (prepared + calibrations) * self.shots
        over = device.has_ibm_limits and executions > MAX_EXECUTIONS
        rows = [
            *(
                ("" if i else "qubits", ", ".join(map(str, self.qubits[i : i + 5])))
                for i in range(0, len(self.qubits), 5)
            ),
            ("gates per copy", f"{entanglers} two-qubit, {others} single-qubit"),
            (
                "circuits",
                f"{prepared + calibrations}: {counted(prepared, 'pure state')}"
                + f" and {calibrations} readout calibrations" * bool(calibrations),
            ),
            (
                "executions",
                f"{executions:,}, at {counted(self.shots, 'shot')} a circuit"
                + f"; OVER IBM's limit of {MAX_EXECUTIONS:,}" * over,
            ),
        ]
        if device.has_layout:
            rows.append(("estimated device time", f"{self._device_seconds():.1f} s"))
        rows.append(("predicted", fixed(self.predicted)))
        if self.predicted_noisy is not None:
            rows.append(("predicted with noise", fixed(self.predicted_noisy)))
        title = f"{self._design.povm.strategy.capitalize()} experiment for {device.name}"
        return [title, Table((), rows)]


def _read_measurement(povm: POVM, ensemble: StatesLike | None) -> StrategyPOVM:
    if ensemble is not None:
        measurement = as_strategy(povm, as_ensemble(ensemble))
        if isinstance(povm, StrategyPOVM):
            _warn_of_mix_ups(
                povm.ensemble, measurement.ensemble, bare=not isinstance(ensemble, Ensemble)
            )
        return measurement
    if not isinstance(povm, StrategyPOVM):
        raise ValueError(
            "This POVM does not know which states to send. Pass them: Experiment(povm, ensemble)."
        )
    return povm


def _warn_of_mix_ups(designed: Ensemble, sent: Ensemble, *, bare: bool) -> None:
    if designed.labels != sent.labels and set(designed.labels) == set(sent.labels):
        warn(
            "These states have the labels of the POVM's own, in another order. Effect j is read as "
            "the j-th state given here, so reorder them unless that is meant."
        )
    if bare and np.ptp(designed.priors) > 1e-12:
        warn(
            "These states are sent with equal priors, but the POVM was made for others. "
            "To keep those, pass Ensemble(states, povm.ensemble.priors)."
        )


def _check_size(circuits: int, shots: int, parallel: int, device: Device) -> None:
    if parallel > MAX_PARALLEL:
        raise ValueError(f"parallel={parallel} is above the limit of {MAX_PARALLEL}. Use fewer.")
    if circuits * shots * parallel > MAX_SAMPLES:
        if device.has_ibm_limits:
            check_executions(circuits, shots, shots)
        raise ValueError(
            f"{shots:,} shots make {circuits * shots * parallel:,} samples, above the limit of "
            f"{MAX_SAMPLES:,}. Keep shots to {MAX_SAMPLES // (circuits * parallel):,} or fewer."
        )
