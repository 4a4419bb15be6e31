"""Run pubs on any provider's backend.

Qiskit's ``BackendSamplerV2`` reads all memory as hexadecimal, takes none for zeros, hides the
provider's job id, and sends more shots than a backend allows. This takes its place.
"""

from __future__ import annotations

import json
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2, JobStatus, JobV1

from .._support import Progress
from .interfaces import StatusJob, status_name
from .provider_results import NOTE_KEY, Note, as_sampler_result, notes_for
from .providers import Advice, max_shots, provider_of, retrieval_advice
from .transpilation import finished

_PENDING = ("INITIALIZING", "VALIDATING", "QUEUED", "RUNNING")


class BackendSampler:
    """A sampler over ``backend.run``. Shots above the backend's cap are taken in parts."""

    def __init__(
        self,
        backend: BackendV2,
        seed: int | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        self.backend, self._seed, self._options = backend, seed, dict(options or {})
        self._provider = provider_of(backend)

    def run(self, pubs: list[SamplerPub]) -> BackendJob:
        bound = [c for pub in pubs for c in pub.parameter_values.bind_all(pub.circuit).ravel()]
        with Progress("Transpiling"):
            circuits = finished(bound, self.backend)
        notes = notes_for(pubs)
        size = len(zlib.compress(json.dumps(notes).encode())) * 4 / 3
        described = size <= self._provider.max_metadata
        rng = np.random.default_rng(self._seed)
        jobs: list[JobV1] = []
        sent: list[Note] = []
        for shots, members in self.schedule(len(circuits), pubs[0].shots):
            batch = []
            for index, first in members:
                note = notes[index]
                told = note if first and described else {"pub": note["pub"], "row": note["row"]}
                batch.append(circuits[index].copy(f"qdisc_{len(sent)}"))
                batch[-1].metadata = {NOTE_KEY: json.dumps(told)}
                sent.append(note)
            try:
                jobs.append(self.backend.run(batch, **self._run_options(shots, rng)))
            except BaseException as error:
                if jobs:
                    ids = ", ".join(str(job.job_id()) for job in jobs)
                    error.add_note(f"These jobs were sent before, and are not cancelled: {ids}")
                raise
        return BackendJob(jobs, sent, retrieval_advice(self.backend, described=described))

    def schedule(self, circuits: int, shots: int) -> list[tuple[int, list[tuple[int, bool]]]]:
        """For each job its shots, and its circuits, each with whether it is sent the first time."""
        limits = (self.backend.max_circuits, self._provider.max_circuits)
        by_shots: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for turn, part in enumerate(_parts(shots, max_shots(self.backend) or shots)):
            by_shots[part] += [(index, not turn) for index in range(circuits)]
        jobs = []
        for part, members in by_shots.items():
            step = min(filter(None, (*limits, len(members))))
            jobs += [
                (part, members[start : start + step]) for start in range(0, len(members), step)
            ]
        return jobs

    def _run_options(self, shots: int, rng: np.random.Generator) -> dict[str, object]:
        options = {**self._options, "shots": shots}
        if hasattr(self.backend.options, "memory") or self._provider.asks_for_memory:
            options["memory"] = True
        if self._seed is not None and hasattr(self.backend.options, "seed_simulator"):
            options["seed_simulator"] = int(rng.integers(2**31))
        return options


def _parts(shots: int, cap: int) -> list[int]:
    """Equal parts if there are such, since those can share a job."""
    fewest = ceil(shots / cap)
    for count in range(fewest, 2 * fewest):
        if shots % count == 0:
            return [shots // count] * count
    return [cap] * (fewest - 1) + [shots - cap * (fewest - 1)]


class BackendJob(StatusJob):
    """The provider's ``jobs`` of one experiment. Its id is theirs, joined by commas."""

    def __init__(self, jobs: Sequence[JobV1], notes: Sequence[Note], advice: Advice) -> None:
        super().__init__(",".join(str(job.job_id()) for job in jobs))
        self.jobs, self.advice, self._notes = tuple(jobs), advice, notes
        self._fetched: list[Any] = []

    def result(self) -> PrimitiveResult:
        while len(self._fetched) < len(self.jobs):  # some results can be read only once
            if (result := self.jobs[len(self._fetched)].result()) is None:
                return None
            self._fetched.append(result)
        return as_sampler_result(self._fetched, self._notes)

    def status(self) -> JobStatus:
        names = {status_name(job.status()) for job in self.jobs}
        known = (name for name in ("ERROR", "CANCELLED", *_PENDING[::-1]) if name in names)
        return JobStatus[next(known, "DONE" if names == {"DONE"} else "RUNNING")]

    def cancel(self) -> bool:
        for job in self.jobs:
            job.cancel()
        return True
