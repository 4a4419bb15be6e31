"""Turn what ``backend.run`` returned into a sampler's result, whatever form its shots have.

Each circuit is one row of one pub, and carries a *note* that says so. The note of a pub's first
circuit also has the pub's shape, registers and metadata.
"""

from __future__ import annotations

import json
import numbers
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from math import prod
from typing import Any, TypeAlias, cast

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.result import Result

from .._support import IntArray, warn

NOTE_KEY = "qiskit_qdisc_circuit"
Note: TypeAlias = dict[str, Any]


def notes_for(pubs: Sequence[SamplerPub]) -> list[Note]:
    """One note for each circuit, in the order of the pubs and their rows."""
    notes: list[Note] = []
    for index, pub in enumerate(pubs):
        notes += [{"pub": index, "row": row} for row in range(pub.size)]
        notes[-pub.size]["whole"] = {
            "shape": list(pub.shape),
            "registers": [[register.name, register.size] for register in pub.circuit.cregs],
            "metadata": pub.circuit.metadata,
        }
    return notes


def provider_results(value: object) -> list[Result] | None:
    """``value`` as a list, if it is one or several of a provider's ``Result``."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    return items if items and all(isinstance(item, Result) for item in items) else None


def as_sampler_result(
    results: Sequence[Result], notes: Sequence[Note] | None = None
) -> PrimitiveResult:
    """The pubs that ``results`` hold, by the ``notes`` of their circuits or else those returned."""
    runs = [run for result in results for run in result.results]
    if not runs or not all(run is not None and run.success for run in runs):
        raise RuntimeError("The backend reports that some circuits did not run.")
    notes = [_returned_note(run) for run in runs] if notes is None else notes
    if len(notes) != len(runs):
        raise ValueError(
            f"These results hold {len(runs)} circuits, but the experiment sends {len(notes)}. "
            "Pass the results of all its jobs, in the order of their ids."
        )
    pieces: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for note, run in zip(notes, runs, strict=True):
        pieces[note["pub"], note["row"]].append(run.data)
    wholes = {note["pub"]: note["whole"] for note in notes if "whole" in note}
    if any(pub not in wholes for pub, _ in pieces):
        raise _undescribed()
    return PrimitiveResult(
        [_pub_result(i, wholes[i], pieces) for i in sorted(wholes)], {"version": 2}
    )


def _returned_note(run: Any) -> Note:
    header = getattr(run, "header", None)
    header = header if isinstance(header, Mapping) else {}
    for metadata in (header.get("metadata"), getattr(run.data, "metadata", None)):
        if isinstance(metadata, Mapping) and NOTE_KEY in metadata:
            return cast(Note, json.loads(metadata[NOTE_KEY]))
    raise _undescribed()


def _undescribed() -> ValueError:
    return ValueError(
        "This result does not carry the description of a qiskit_qdisc experiment: it is another "
        "job's, or its provider does not return circuit metadata. Check the job id, or read the "
        "shots with experiment.decode(result)."
    )


def _pub_result(
    index: int, whole: Note, pieces: Mapping[tuple[int, int], list[Any]]
) -> SamplerPubResult:
    shape, sizes = tuple(whole["shape"]), [size for _, size in whole["registers"]]
    if any((index, row) not in pieces for row in range(prod(shape))):
        raise ValueError(
            "This result is incomplete: the experiment was sent as several jobs. "
            "Pass the results of all of them in one list."
        )
    rng = np.random.default_rng(index)
    read = [[_shots(data, sizes, rng) for data in pieces[index, row]] for row in range(prod(shape))]
    rows = [np.concatenate([shots for shots, _ in parts]) for parts in read]
    # Counts that were rounded from probabilities, or post-selected, differ in their totals.
    least, most = min(map(len, rows)), max(map(len, rows))
    if most - least > 0.02 * most + 2 ** max(sizes):
        warn(f"The circuits returned from {least:,} to {most:,} shots; {least:,} of each are used.")
    stacked = np.array([row[np.sort(rng.permutation(len(row))[:least])] for row in rows])
    data = {
        name: BitArray(stacked[:, :, place].reshape(*shape, least, 1), size)
        for place, (name, size) in enumerate(whole["registers"])
    }
    ordered = all(in_order for parts in read for _, in_order in parts)
    metadata = {"shots": least, "circuit_metadata": whole["metadata"], "shots_in_order": ordered}
    return SamplerPubResult(DataBin(**data, shape=shape), metadata)


def _shots(data: Any, sizes: list[int], rng: np.random.Generator) -> tuple[IntArray, bool]:
    """Each shot's value in each register, and whether they are in the order they were taken."""
    width = sum(sizes)
    counts: Counter[int] = Counter()
    for string, count in (getattr(data, "counts", None) or {}).items():
        counts[_value(string, width)] += round(count)
    memory = [_value(string, width) for string in getattr(data, "memory", None) or ()]
    # The counts decide, since a provider may have corrected them and not the memory.
    ordered = bool(memory) and (not counts or +counts == Counter(memory))
    values = memory if ordered else list(counts.elements())
    if not values:
        raise RuntimeError("The backend returned neither counts nor memory for a circuit.")
    places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    fields = list(zip(accumulate([0, *sizes]), sizes, strict=False))
    split = [[value >> start & (2**size - 1) for start, size in fields] for value in places]
    shots = np.array(split, dtype=np.uint8)[[places[value] for value in values]]
    return (shots if ordered else rng.permutation(shots)), ordered


def _value(string: object, width: int) -> int:
    """A bit string that is given as a number, in hexadecimal or in binary."""
    value = -1
    if isinstance(string, numbers.Integral):
        value = int(string)
    elif isinstance(string, str):
        with suppress(ValueError):
            value = int(string.replace(" ", ""), 16 if string.startswith("0x") else 2)
    if not 0 <= value < 2**width:
        raise RuntimeError(
            f"The backend returned {string!r:.60}, which is no string of {width} bits."
        )
    return value
