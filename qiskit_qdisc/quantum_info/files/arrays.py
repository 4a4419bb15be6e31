"""Decode NumPy's and MATLAB's files into variables, never unpacking over ``MAX_FILE_BYTES``."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from lzma import LZMAError
from math import prod
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.lib import format as npy

from ..._support import MAX_FILE_BYTES, Array
from .matlab import single_variables, unpacked_size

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


class Variables(NamedTuple):
    """The variables of a file.

    Attributes:
        by_name: Arrays, lists of text, lists for cell arrays, and dicts for structs.
        may_be_sorted: Whether the program that saved them may have put them in alphabetical order.
    """

    by_name: dict[str, Any]
    may_be_sorted: bool


class MatlabObject(NamedTuple):
    """A value of one of MATLAB's own classes, such as a string, which only MATLAB decodes."""

    class_name: str

    @property
    def advice(self) -> str:
        return (
            f"Only MATLAB can decode a {self.class_name!r:.40}. Save text with cellstr or char, "
            "and numbers as an array."
        )


@contextmanager
def _as_damage(errors: tuple[type[Exception], ...], advice: str = "") -> Iterator[None]:
    """Report a library's ``errors`` as damage to the file."""
    try:
        yield
    except errors as error:
        raise ValueError(_DAMAGED.format(f"{error}{advice}")) from None


def read_npy(raw: bytes, name: str = "It") -> Array:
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
            f"{name} holds pickled Python objects, which could run code. Save states as "
            "numpy.array([state.data for state in states]), and labels with dtype=str."
        )
    if prod(shape) * max(dtype.itemsize, 1) > len(raw) - file.tell():
        raise ValueError(_DAMAGED.format("it is shorter than its header says"))
    return np.asarray(np.load(BytesIO(raw), allow_pickle=False))


def read_npz(raw: bytes) -> Variables:
    """The arrays in a .npz file, by name."""
    with _as_damage(_ZIP_ERRORS), zipfile.ZipFile(BytesIO(raw)) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        if not members:
            raise ValueError(_without_arrays(archive.namelist()))
        _check_unpacked(sum(info.file_size for info in members))
        by_name = {member.filename.removesuffix(".npy"): member for member in members}
        arrays = {k: read_npy(archive.read(m), f"{k!r:.40}") for k, m in by_name.items()}
    return Variables(arrays, may_be_sorted=False)


def _without_arrays(members: list[str]) -> str:
    """What to say of a zip archive that has these members, none of which is an array."""
    if any(name.startswith("xl/") for name in members):
        return "It is an Excel workbook (.xlsx), which is not read. Save the sheet as CSV."
    if "content.xml" in members:
        return "It is an OpenDocument spreadsheet (.ods), which is not read. Save the sheet as CSV."
    return "It is a zip archive without NumPy arrays. Unpack it, and pass the file that is meant."


def read_mat(raw: bytes) -> Variables:
    """The variables in a .mat file."""
    from scipy.io.matlab import MatReadError, loadmat, matfile_version  # slow to import

    if raw.startswith(b"MATLAB 7.3"):
        raise ValueError("It is in MATLAB's format 7.3. Save it with save(..., '-v7').")
    as_damage = partial(_as_damage, (*_MAT_ERRORS, MatReadError), "; Octave needs save -v7")
    with as_damage():
        # Format 4 has no header, no nesting and no compression, and SciPy reads it in Python.
        major_version, _ = matfile_version(BytesIO(raw))
        size = unpacked_size(raw) if major_version == 1 else len(raw)
    _check_unpacked(size)
    variables = {}
    # SciPy files all of MATLAB's objects under one name, so each variable is read by itself.
    for part in single_variables(raw) if major_version == 1 else [raw]:
        with as_damage():
            loaded = loadmat(BytesIO(part))
            for name, value in loaded.items():
                if not name.startswith("__"):
                    variables[_name_of(name, value)] = value
    with _as_damage((RecursionError,)):
        return Variables({k: _from_matlab(v) for k, v in variables.items()}, may_be_sorted=True)


def _name_of(name: str, value: Any) -> str:
    """A variable's name. SciPy calls an object of MATLAB's "None", and keeps its name inside."""
    if name == "None" and isinstance(value, scipy.io.matlab.MatlabOpaque):
        return _text(value[0][0])
    return name


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _from_matlab(value: Any) -> Any:
    """A value as ``Variables`` holds it. A struct array becomes a dict of lists."""
    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        # The name of the class comes just before the data, which are last.
        return MatlabObject(_text(value[0][-2]))
    if hasattr(value, "toarray"):
        _check_unpacked(value.dtype.itemsize * prod(max(int(n), 1) for n in value.shape))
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
    if fields := value.dtype.names:
        if value.size == 1:
            return {field: _from_matlab(value.flat[0][field]) for field in fields}
        return {field: _from_matlab(np.asarray(value[field])) for field in fields}
    if value.dtype.kind != "O":
        return value
    return [_unwrapped(_from_matlab(cell)) for cell in value.ravel(order="F")]


def _unwrapped(cell: Any) -> Any:
    """One row of text as a string, and a 1 × 1 matrix as a number."""
    if isinstance(cell, list) and len(cell) == 1:
        return cell[0]
    return cell.item() if isinstance(cell, np.ndarray) and cell.size == 1 else cell


def _check_unpacked(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"Unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. Save the "
            "states alone, or read it yourself and pass them to Ensemble."
        )
