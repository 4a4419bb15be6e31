"""NumPy's and MATLAB's files."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from io import BytesIO
from math import prod
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ..._support import MAX_FILE_BYTES, Array
from ..reading import ROUNDING, anti_hermitian_norms
from .found import FORMS, Found, by_role, role_of, warn_of_unread

_DAMAGED = "It is truncated or damaged ({}). Save it again."


def read_npy(raw: bytes) -> Array:
    """Its header is checked first, since NumPy would allocate whatever that claims."""
    file = BytesIO(raw)
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    except (ValueError, TokenError) as error:
        raise ValueError(_DAMAGED.format(error)) from None
    if dtype.hasobject:
        raise ValueError(
            "It holds pickled Python objects, which could run code. Save plain numbers: "
            "numpy.array([state.data for state in states])."
        )
    if prod(shape) * max(dtype.itemsize, 1) > len(raw) - file.tell():
        raise ValueError(_DAMAGED.format("it is shorter than its header says"))
    return np.asarray(np.load(BytesIO(raw), allow_pickle=False))


def read_npz(raw: bytes) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(BytesIO(raw)) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            if not members:
                raise ValueError(
                    "It holds no NumPy arrays. If it is a spreadsheet, save it as CSV."
                )
            _check_unpacked(sum(info.file_size for info in members))
            return {info.filename[:-4]: read_npy(archive.read(info)) for info in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(_DAMAGED.format(error)) from None


def read_mat(raw: bytes) -> dict[str, Any]:
    """Its variables, with the fields of a lone struct in its place, and cell arrays as lists."""
    from scipy.io import loadmat, whosmat

    if raw.startswith(b"MATLAB 7.3"):
        raise ValueError("It is in MATLAB's format 7.3. Save it with save(..., '-v7').")

    def read(reader: Any, **options: bool) -> Any:
        try:
            return reader(BytesIO(raw), **options)
        except Exception as error:  # SciPy raises a dozen kinds for a damaged file
            raise ValueError(_DAMAGED.format(f"{error}; Octave needs save -v7")) from None

    _check_unpacked(sum(8 * prod(map(int, shape)) for _, shape, _ in read(whosmat)))
    named = {name: value for name, value in read(loadmat).items() if not name.startswith("__")}
    if len(named) == 1 and (only := next(iter(named.values()))).dtype.names:
        named = {
            name: only[name].item() if only.size == 1 else only[name] for name in only.dtype.names
        }
    return {name: _from_matlab(value) for name, value in named.items()}


def _from_matlab(value: Any) -> Any:
    value = value.toarray() if hasattr(value, "toarray") else value
    if value.dtype.kind == "U":
        return [row.rstrip() for row in value.tolist()] or [""]
    if value.dtype.kind != "O":
        return value
    cells = map(_from_matlab, value.ravel(order="F"))
    return [cell[0] if isinstance(cell, list) and len(cell) == 1 else cell for cell in cells]


def _check_unpacked(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"Unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. Save the "
            "states alone, or read it yourself and pass them to Ensemble."
        )


def from_arrays(named: Mapping[str, Any]) -> Found:
    """One array of all states, or one array for each."""
    rest = {
        name: value for name, value in named.items() if role_of(name) not in ("priors", "labels")
    }
    apart = (
        len(rest) > 1 and all(map(_is_one_state, rest.values())) and not rest.keys() & set(FORMS)
    )
    known, others = by_role(
        {name: value for name, value in named.items() if not (apart and name in rest)}
    )
    others = rest if apart else others
    priors, labels = known.get("priors"), known.get("labels")
    if (form := next((form for form in FORMS if form in known), None)) is not None:
        warn_of_unread(others)
        states = known[form]
    elif len(others) == 1:
        form, (states,) = "states", others.values()
    elif others and all(_is_one_state(value) for value in others.values()):
        unnamed = all(name.startswith("arr_") for name in others)
        return Found(list(others.values()) if unnamed else others, "states", priors, labels)
    else:
        raise ValueError(
            f"Which of its variables {list(named)[:8]} holds the states is not clear. Name that "
            "one "
            '"states", and any others "priors" and "labels".'
        )
    if isinstance(states, np.ndarray) and states.dtype.kind in "iufc" and form != "gram":
        counts = {np.size(given) for given in (priors, labels) if given is not None}
        states = _states_first(states, form, counts)
    return Found(states, form, priors, labels)


def _is_one_state(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufc":
        return False
    state = value.squeeze()
    return (
        state.ndim in (1, 2)
        and len(set(state.shape)) == 1
        and _share_valid(state[None], "states") > 0
    )


def _states_first(array: Array, form: str, counts: set[int]) -> Array:
    """NumPy's users count the states along the first axis, and MATLAB's along the last."""
    if array.ndim == 3 and 1 in array.shape[1:] and array.size > max(array.shape):
        if array.shape[2] == 1:
            return array[:, :, 0]
        array = array[:, 0]
    if array.ndim not in (2, 3) or not array.size:
        return array
    readings = [array, np.moveaxis(array, -1, 0)]
    shaped = [
        r
        for r in readings
        if (r.shape[1:] == (3,) if form == "bloch" else len(set(r.shape[1:])) == 1)
    ]
    fitting = [r for r in shaped if counts <= {len(r)}] or shaped or readings[:1]
    if len(fitting) == 1:
        return fitting[0]
    shares = [_share_valid(reading, form) for reading in fitting]
    if min(shares) < 1 or np.array_equal(fitting[0], fitting[1]):
        return fitting[int(shares[1] > shares[0])]
    remedy = (
        "Save the kets with shape (N, d, 1), or as a cell array"
        if array.ndim == 2 and form != "bloch"
        else "Save them as a cell array or as one variable each, or in a CSV file"
    )
    raise ValueError(
        f"It is ambiguous which axis of this array of shape {array.shape} counts the states: the "
        "first "
        f"(rows) and the last (columns) both give valid ones. {remedy}, or read the file yourself "
        "and "
        "pass Ensemble the states along the first axis."
    )


def _share_valid(stack: Array, form: str) -> float:
    stack = np.where(abs(stack) < 10, stack, 10).astype(complex)
    if stack.ndim == 2:
        excess = np.linalg.norm(stack, axis=1) - 1
        errors = excess if form == "bloch" else abs(excess)
    else:
        errors = np.maximum(abs(np.einsum("jaa->j", stack) - 1), anti_hermitian_norms(stack))
    return float((errors <= ROUNDING).mean())
