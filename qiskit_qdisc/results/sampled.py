"""From a sampler's result back to a design and its counts.

The first pub holds every preparation as a parameter set. On a noisy backend two more measure all
qubits in 0 and in 1. Each carries one JSON string, the only metadata that IBM's encoding keeps
unchanged: its role, a digest of the design, and in the first the design itself.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult

from ..circuits import REGISTER, histogram
from .design import DAMAGE, Design, check_version, explain, with_symmetric_readout
from .evidence import Evidence

METADATA_KEY = "qiskit_qdisc"
SIGNALS, ZEROS, ONES = ROLES = ("signals", "readout_zeros", "readout_ones")


class Sampled(NamedTuple):
    """The pubs of one experiment in a sampler's result."""

    design: Design
    pubs: dict[str, PubResult]
    """By role."""

    def shots(self, role: str) -> list[BitArray]:
        """A pub's shots, by copy."""
        shape = self.design.shape[1:2] if role == SIGNALS else ()
        return _registers(self.pubs[role], role, self.design, shape)

    def evidence(self, job_id: str | None) -> Evidence:
        roles = ROLES if self.design.calibrated else ROLES[:1]
        _require_roles(self.pubs, roles)
        counts, *rest = (np.array([histogram(bits) for bits in self.shots(role)]) for role in roles)
        return Evidence(self.design, counts, np.stack(rest, axis=1) if rest else None, job_id)


def read_result(result: object) -> Sampled:
    """Find an experiment in a sampler's result."""
    if result is None:
        raise TypeError(
            "job.result() returned None, as it does when the server's reply is empty. The job is "
            "not lost: ask for its result again later, by its id."
        )
    items: Any = result
    listed = isinstance(items, PrimitiveResult | list | tuple)
    if not listed or not all(isinstance(item, PubResult) for item in items):
        raise TypeError(
            f"This takes the whole result of a V2 sampler, not {type(result).__name__}. "
            "Pass job.result()."
        )
    tags = [_read_tag(item, index) for index, item in enumerate(items)]
    by_role = {tag["role"]: item for tag, item in zip(tags, items, strict=True)}
    if len({tag["digest"] for tag in tags}) > 1 or len(by_role) < len(tags):
        raise ValueError(
            "This result mixes or repeats the pubs of experiments. "
            "Analyse each experiment's own, as in analyze(list(result)[:n])."
        )
    _require_roles(by_role, [SIGNALS])
    try:
        data = next(tag for tag in tags if tag["role"] == SIGNALS)["design"]
        return Sampled(Design(with_symmetric_readout(data) if _twirled(result) else data), by_role)
    except DAMAGE as damage:
        raise ValueError(f"The description in this result is damaged: {explain(damage)}.") from None


def _twirled(result: object) -> bool:
    """Whether IBM's sampler says that it twirled the measurements."""
    options = getattr(result, "metadata", {}).get("options") or {}
    return bool((options.get("twirling") or {}).get("enable_measure"))


def register_names(copies: int) -> list[str]:
    """The classical register of each parallel copy."""
    return [REGISTER] if copies == 1 else [f"{REGISTER}{index}" for index in range(copies)]


def _read_tag(item: PubResult, index: int) -> dict[str, Any]:
    try:
        tag: dict[str, Any] = json.loads(item.metadata["circuit_metadata"][METADATA_KEY])
        version, _, _ = tag["version"], tag["role"], tag["digest"]
    except DAMAGE:
        raise ValueError(
            f"Pub {index} of this result does not come from a qiskit_qdisc Experiment: its "
            "circuit metadata is missing or unreadable. Check the job id, and run "
            "experiment.pubs unchanged."
        ) from None
    check_version(version, "This result")
    return tag


def _require_roles(by_role: dict[str, Any], roles: Sequence[str]) -> None:
    missing = [role for role in roles if role not in by_role]
    if missing:
        raise ValueError(
            f"This result is incomplete: it lacks the pub {' and '.join(map(repr, missing))}. "
            "Run all of experiment.pubs in one job, and pass that job's whole result."
        )


def _registers(
    item: PubResult, role: str, design: Design, shape: tuple[int, ...]
) -> list[BitArray]:
    registers = []
    for name in register_names(len(design.qubits)):
        bits = getattr(item.data, name, None)
        sound = isinstance(bits, BitArray) and (bits.shape, bits.num_bits) == (shape, design.width)
        if not sound or not bits.num_shots:  # type: ignore[union-attr]
            raise ValueError(
                f"This result is incomplete: pub {role!r} should hold {design.width}-bit shots of "
                f"shape {shape} in register {name!r}, but has {bits!r:.80}. Run experiment.pubs "
                "unchanged, with classified measurements."
            )
        registers.append(bits)
    return registers
