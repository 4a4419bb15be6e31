"""Read NumPy's and MATLAB's files, and find the states among their variables.

``read_npy``, ``read_npz`` and ``read_mat`` decode a file, and never unpack more than
``MAX_FILE_BYTES``. ``from_arrays`` decides which variable has the states, and along which axis.
"""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from lzma import LZMAError
from math import prod
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ..._support import MAX_FILE_BYTES, Array
from ..reading import MAX_ROUNDING, anti_hermitian_norms
from .contents import FORMS, FileContents, by_role, role_of, warn_of_unread
from .matlab import unpacked_size

_DAMAGED = "It is truncated or damaged ({}). Save it again."
# What each library raises for a damaged file, as seen by mutating intact ones. NumPy parses a
# header as Python source. SciPy looks the file's codes up in tables, and divides by its sizes.
_NPY_ERRORS = (ValueError, TypeError, SyntaxError, TokenError, DeprecationWarning)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, LZMAError, OSError, EOFError, RuntimeError)
_MAT_ERRORS = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    OSError,
    UnboundLocalError,  # an unknown class of array
    RuntimeError,  # an unknown version, or cells nested too deeply
    struct.error,
    zlib.error,
)


@contextmanager
def _as_damage(errors: tuple[type[Exception], ...], advice: str = "") -> Iterator[None]:
    """Report a library's ``errors`` as damage to the file."""
    try:
        yield
    except errors as error:
        raise ValueError(_DAMAGED.format(f"{error}{advice}")) from None


def read_npy(raw: bytes) -> Array:
    """The array in a .npy file. The header is checked first: NumPy would allocate any size."""
    file = BytesIO(raw)
    with (
        _as_damage(_NPY_ERRORS),
        # A stray backslash or an obsolete type in the header is damage too.
        warnings.catch_warnings(action="error", category=DeprecationWarning),
        warnings.catch_warnings(action="error", category=SyntaxWarning),
    ):
        version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ValueError(
            "It holds pickled Python objects, which could run code. Save plain numbers: "
            "numpy.array([state.data for state in states])."
        )
    if prod(shape) * max(dtype.itemsize, 1) > len(raw) - file.tell():
        raise ValueError(_DAMAGED.format("it is shorter than its header says"))
    return np.asarray(np.load(BytesIO(raw), allow_pickle=False))


def read_npz(raw: bytes) -> dict[str, Array]:
    """The arrays in a .npz file, by name."""
    with _as_damage(_ZIP_ERRORS), zipfile.ZipFile(BytesIO(raw)) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        if not members:
            raise ValueError("It holds no NumPy arrays. If it is a spreadsheet, save it as CSV.")
        _check_unpacked(sum(info.file_size for info in members))
        return {m.filename.removesuffix(".npy"): read_npy(archive.read(m)) for m in members}


def read_mat(raw: bytes) -> dict[str, Any]:
    """The variables in a .mat file, by name. If the only one is a struct, its fields."""
    from scipy.io.matlab import MatReadError, loadmat, matfile_version  # slow to import

    if raw.startswith(b"MATLAB 7.3"):
        raise ValueError("It is in MATLAB's format 7.3. Save it with save(..., '-v7').")
    damage = (*_MAT_ERRORS, MatReadError), "; Octave needs save -v7"
    with _as_damage(*damage):
        # Format 4 has no header, no nesting and no compression, and SciPy reads it in Python.
        major_version, _ = matfile_version(BytesIO(raw))
        size = unpacked_size(raw) if major_version == 1 else len(raw)
    _check_unpacked(size)
    with _as_damage(*damage):
        loaded = loadmat(BytesIO(raw))
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    if len(variables) == 1:
        [only] = variables.values()
        if isinstance(only, np.ndarray) and only.dtype.names:
            fields = only.flat[0] if only.size == 1 else only
            variables = {name: fields[name] for name in only.dtype.names}
    return {name: _from_matlab(value) for name, value in variables.items()}


def _from_matlab(value: Any) -> Any:
    """A sparse matrix as a dense one, text as a list of its rows, and a cell array as a list."""
    if hasattr(value, "toarray"):
        _check_unpacked(8 * prod(max(int(n), 1) for n in value.shape))
        sparse = value.tocsc()
        with _as_damage((ValueError, IndexError)):
            # SciPy's toarray would write out of bounds for a wrong index, where NumPy refuses it.
            columns = np.repeat(np.arange(sparse.shape[1]), np.diff(sparse.indptr))
            value = np.zeros(sparse.shape, sparse.dtype)
            np.add.at(value, (sparse.indices.astype(np.uint32), columns), sparse.data)
    if not isinstance(value, np.ndarray):
        return value  # None, for a struct without fields
    if value.dtype.kind == "U":
        return [row.rstrip() for row in value.ravel().tolist()] or [""]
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


def from_arrays(variables: Mapping[str, Any]) -> FileContents:
    """The contents of a file that has one variable for all the states, or one for each."""
    rest = {k: v for k, v in variables.items() if role_of(k) not in ("priors", "labels")}
    if len(rest) > 1 and not rest.keys() & FORMS and all(map(_is_one_state, rest.values())):
        # Names such as "rho" are labels here. NumPy calls unnamed arrays arr_0, arr_1, ...
        unnamed = all(name.startswith("arr_") for name in rest)
        variables = {name: value for name, value in variables.items() if name not in rest}
        variables["states"] = list(rest.values()) if unnamed else rest
    fields, others = by_role(variables)
    if len(others) == 1 and not fields.keys() & FORMS:
        _, fields["states"] = others.popitem()
    if not fields.keys() & FORMS:
        raise ValueError(
            f"Which of its variables {list(variables)[:8]} holds the states is not clear. Name "
            'that one "states", and any others "priors" and "labels".'
        )
    warn_of_unread(others)
    [form] = fields.keys() & FORMS
    states = fields.pop(form)
    if _is_numeric(states) and form != "gram":
        states = _with_states_first(states, form, counts=set(map(np.size, fields.values())))
    return FileContents(states, form, fields.get("priors"), fields.get("labels"))


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _is_one_state(value: Any) -> bool:
    """Whether a variable is a unit ket, or a Hermitian matrix of trace 1."""
    if not _is_numeric(value):
        return False
    state = value.squeeze()
    ket_or_square = state.ndim in (1, 2) and len(set(state.shape)) == 1
    return ket_or_square and _valid_fraction(state[None], "states") == 1


def _with_states_first(array: Array, form: str, counts: set[int]) -> Array:
    """The array with the states along its first axis, as in NumPy. MATLAB has them along the last.

    The shape decides if it can, then the ``counts`` of the priors and labels, and then which axis
    gives more valid states.
    """
    if array.ndim == 3 and 1 in array.shape[1:] and array.size > max(array.shape):
        if array.shape[2] == 1:
            return array[:, :, 0]  # column kets, shape (N, d, 1), which is never ambiguous
        array = array[:, 0]  # row kets (N, 1, d), or MATLAB's column kets (d, 1, N)
    if array.ndim not in (2, 3) or not array.size:
        return array
    stacks = [array, np.moveaxis(array, -1, 0)]
    if form == "bloch":
        stacks = [stack for stack in stacks if stack.shape[1:] == (3,)]
    else:
        stacks = [stack for stack in stacks if len(set(stack.shape[1:])) == 1]
    stacks = [stack for stack in stacks if counts <= {len(stack)}] or stacks or [array]
    if len(stacks) == 1:
        return stacks[0]
    fractions = [_valid_fraction(stack, form) for stack in stacks]
    if min(fractions) < 1 or np.array_equal(stacks[0], stacks[1]):
        return stacks[np.argmax(fractions)]
    remedy = "Save them as a cell array or as one variable each, or in a CSV file"
    if array.ndim == 2 and form != "bloch":
        remedy = "Save the kets with shape (N, d, 1), or as a cell array"
    raise ValueError(
        f"It is ambiguous which axis of this array of shape {array.shape} counts the states: the "
        f"first (rows) and the last (columns) both give valid ones. {remedy}, or read the file "
        "yourself and pass Ensemble the states along the first axis."
    )


def _valid_fraction(stack: Array, form: str) -> float:
    """The fraction of the items that pass the cheap tests of a state. Positivity is not tested."""
    stack = stack.astype(complex)
    if form == "bloch":
        defects = np.linalg.norm(stack, axis=1) - 1
    elif stack.ndim == 2:
        defects = abs(np.linalg.norm(stack, axis=1) - 1)
    else:
        defects = np.maximum(abs(np.einsum("jaa->j", stack) - 1), anti_hermitian_norms(stack))
    return float((defects <= MAX_ROUNDING).mean())
