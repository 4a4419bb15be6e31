"""Send the job of an experiment, a sweep or a tomography to a sampler, or simulate it here."""

from __future__ import annotations

from dataclasses import replace
from typing import Generic, TypeVar, cast

import numpy as np
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._support import Displayed, IntArray, Progress, new_local_id, warn
from ..devices import (
    BackendJob,
    Device,
    FinishedJob,
    Job,
    Sampler,
    advice_for,
    check_executions,
    check_job,
    check_still_working,
    default_sampler,
    first_half_counts,
    generator_for,
    is_local,
    read_sampler,
    sampler_backend,
    simulate,
    wait,
)
from ..results import TOMOGRAPHY, Design, PubCounts
from .analysis import AnyResult, JobResult, analyze, analyze_sampled, result_of
from .job_plan import JobPlan
from .own_results import read_own_result
from .pipeline import predict
from .request import Settings

ResultT = TypeVar("ResultT", bound=AnyResult)

# A new calibration that moves a prediction by less than this is not worth a warning.
NOTABLE_DRIFT = 1e-3


class Runnable(Displayed, Generic[ResultT]):
    """Base of all that is sent as one job. A subclass builds ``_plan``, which sends nothing."""

    _plan: JobPlan

    @property
    def qubits(self) -> tuple[tuple[int, ...], ...]:
        """The physical qubits, signal first, one tuple per copy. An idle ancilla is left out."""
        return self._plan.groups

    @property
    def shots(self) -> int:
        """For each prepared pure state, on each parallel copy."""
        return self._plan.shots

    @property
    def pubs(self) -> list[SamplerPub]:
        """``SamplerPub`` objects for any V2 sampler. They carry all that :func:`analyze` needs."""
        return self._plan.pubs()

    def submit(self, sampler: Sampler | None = None) -> Job:
        """Check the job and send it, without waiting for it.

        Args:
            sampler: A V2 sampler of your own. By default IBM's for a real IBM backend, Aer for a
                simulator or a fake device, and ``backend.run`` for any other.

        Returns:
            The job. ``analyze(job.result())`` finishes the work.

        Raises:
            ValueError: If an instruction or the job's size does not fit. Nothing is sent then.

        Example:
            >>> job = Experiment(optimal_povm(["0", "1"])).submit()
            >>> analyze(job.result()).empirical
            1.0
        """
        if _is_simulated(self._plan, sampler):
            counts, rng = _simulate(self._plan)
            return FinishedJob(self._plan.pubs(ran_on=self._plan.device.name), counts, rng)
        return _send(self._plan, sampler)[0]

    def run(self, sampler: Sampler | None = None) -> ResultT:
        """Submit, wait and analyse. A remote job's id and status are shown on stderr meanwhile.

        Args:
            sampler: As for :meth:`submit`.

        Returns:
            An :class:`ExperimentResult`, a :class:`SweepResult` or a :class:`TomographyResult`,
            according to what is run.

        Raises:
            ValueError: As for :meth:`submit`.

        Example:
            >>> Experiment(optimal_povm(["0", "1"])).run().empirical
            1.0
        """
        plan = self._plan
        if _is_simulated(plan, sampler):
            # Counts are enough here, which spares the time and memory of a list of all shots.
            counts, rng = _simulate(plan)
            by_pub = list(map(PubCounts, counts, first_half_counts(counts, rng)))
            return cast(ResultT, result_of(plan.contents.with_counts(by_pub, new_local_id())))
        job, sampler = _send(plan, sampler)
        if is_local(sampler):
            with Progress("Sampling"):
                return cast(ResultT, analyze(job.result(), job_id=job.job_id()))
        return cast(
            ResultT,
            analyze(wait(job, advice_for(job, sampler, plan.contents.kind)), job_id=job.job_id()),
        )

    def analyze(self, result: JobResult) -> ResultT:
        """Analyse what this very job returned, even if that carries no description of it.

        Some providers return bare shots, whose meaning only this object knows. So keep it, or
        pickle it. One that is built anew may use other qubits and other circuits.

        Args:
            result: What ``job.result()`` returned, or a list with that of each of the job's parts.
                Braket's own ``AwsQuantumTask`` results are read too.

        Returns:
            What :meth:`run` would have returned.

        Raises:
            ValueError: If the result is of another job, or a part is missing or repeated.

        Example:
            >>> experiment = Experiment(optimal_povm(["0", "1"]))
            >>> experiment.analyze(experiment.submit().result()).empirical
            1.0
        """
        with Progress("analyze"):
            return cast(ResultT, analyze_sampled(*read_own_result(self._plan, result)))


def _is_simulated(plan: JobPlan, sampler: Sampler | None) -> bool:
    return sampler is None and (plan.device.is_aer or plan.device.is_fake)


def _simulate(plan: JobPlan) -> tuple[list[IntArray], np.random.Generator]:
    """Each pub's counts, and the generator that drew them, which goes on to order the shots."""
    if plan.device.has_ibm_limits:
        check_executions(plan.num_circuits, plan.shots, plan.shots)
    rng = generator_for(plan.device, plan.seed)
    return simulate(plan.specs, plan.groups, plan.device, plan.shots, rng), rng


def _send(plan: JobPlan, sampler: Sampler | None) -> tuple[Job, Sampler]:
    """Check the job and submit it. Returns it with the sampler that took it."""
    device, ran_on = plan.device, plan.device.name
    if sampler is None:
        sampler = default_sampler(device, plan.seed)
    else:
        sampler = read_sampler(sampler)
        name = getattr(sampler_backend(sampler), "name", None)
        if not plan.has_backend:
            ran_on = name or type(sampler).__name__
        elif is_local(sampler) or name not in (None, device.name):
            ran_on = f"{name or type(sampler).__name__}, built for {device.name}"
    destination = sampler_backend(sampler)
    if device.is_real_ibm and destination is not None and destination.name == device.name:
        _check_calibration(plan, Device(destination))
    pubs = plan.pubs(sampler, ran_on)
    check_job(pubs, device, sampler)
    job = sampler.run(pubs)
    if isinstance(job, BackendJob):
        plan.sent.append([str(part.job_id()) for part in job.jobs])
    return job, sampler


def _check_calibration(plan: JobPlan, current: Device) -> None:
    """Compare with the device as it is now, which may be days after the job was built."""
    check_still_working(plan.circuits, current)
    if current.noise is None or plan.points[0].design.after_readout is None:
        return
    settings = Settings(current)
    figures = []
    for point in plan.points:
        replicas = tuple(predict(circuit, point.batches, settings) for circuit in point.placed)
        updated = replace(point.design, replicas=replicas)
        figures.append((_predicted_figure(point.design), _predicted_figure(updated)))
    then, now = max(figures, key=lambda pair: abs(pair[0] - pair[1]))
    name = "agreement" if plan.contents.kind == TOMOGRAPHY else "success"
    if abs(now - then) > NOTABLE_DRIFT:
        warn(
            f"{current.name} was calibrated again since this experiment was built: the predicted "
            f"{name} is now {now:.4f}, not {then:.4f}. The job is sent as built; build it "
            "again to place and predict it afresh."
        )


def _predicted_figure(design: Design) -> float:
    """The success with noise, or for a tomography the probes' mean of Σ_k min(P(k), P_ideal(k))."""
    assert design.after_readout is not None
    if design.probes is None:
        return design.success(design.after_readout) or 0.0
    ideal = design.povm.probabilities(design.ensemble)
    return float(np.minimum(design.by_state(design.after_readout), ideal).sum(axis=1).mean())
