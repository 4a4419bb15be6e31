"""Tell what kind of file holds some states or effects, and read it. Save an ensemble."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..._support import ComplexArray, PathLike, format_of, read_limited, warn
from ..formats import ENSEMBLE_FILE, POVM_FILE
from ..reading import Contents, read_effects
from ..state_stores import CheckedEnsemble
from .arrays import Variables, read_mat, read_npy, read_npz
from .contents import check_file_contents
from .json_states import from_json
from .spreadsheet import from_csv
from .variables import find_effects, find_states

# Kinds of file that are refused, by their first bytes.
_REFUSED = {
    b"\x80": "It is a pickle, which could run code. If you trust it, open it with pickle.load.",
    b"\x89HDF": "It is an HDF5 file. Save the arrays with numpy.save, or in MATLAB with -v7.",
    b"\xd0\xcf\x11\xe0": "It is an old Excel workbook (.xls), or a like file. Save it as CSV.",
}


def save_ensemble(ensemble: CheckedEnsemble, path: PathLike) -> None:
    """Write ``ensemble`` in our own format."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".npy", ".npz", ".mat"):
        raise ValueError(f"save writes JSON, but {path} ends in {suffix}. End it in .json.")
    ENSEMBLE_FILE.write(path, ensemble.to_dict(), "The ensemble", limited=True)


# Any NaN or infinity that a file's numbers give is refused by name when they are checked, so
# NumPy's warning about it would only be noise.
@np.errstate(over="ignore", invalid="ignore")
def load_ensemble(path: PathLike, variable: str | None) -> CheckedEnsemble:
    """Read a file in our own format, or in one that users have."""
    raw = read_limited(path)
    # Looking for the name first spares a user's large file from being parsed twice. In UTF-16 its
    # letters have zero bytes between them.
    if b"qiskit-qdisc" in raw.replace(b"\0", b""):
        if (content := ENSEMBLE_FILE.parse(raw, path)) is not None:
            refuse_variable(variable, path)
            with ENSEMBLE_FILE.reading(path):
                data = ENSEMBLE_FILE.upgraded(content, content["version"])
                return CheckedEnsemble.from_dict(data)
        if other := format_of(raw):
            opener = "POVM.load" if other == POVM_FILE.name else "the result class's load"
            raise ValueError(
                f"{path} holds a {other}. Open it with {opener}, and take its .ensemble."
            )
    with _naming(path):
        return check_file_contents(_users_states(raw, Path(path).suffix.lower(), variable))


@np.errstate(over="ignore", invalid="ignore")
def load_effects(raw: bytes, path: PathLike, variable: str | None) -> ComplexArray:
    """Valid effects, shape (K, d, d), from the bytes of a user's NumPy or MATLAB file."""
    with _naming(path):
        if (variables := _variables(raw, Path(path).suffix.lower(), "effects")) is not None:
            return read_effects(find_effects(variables, variable))
    raise ValueError(
        f"{path} is not a saved POVM. Pass a file that POVM.save wrote, or effects in a .npy, .npz "
        "or .mat file. States open with Ensemble.load, and a result with its own class's load."
    )


def refuse_variable(variable: str | None, subject: object) -> None:
    """Raise a ``ValueError`` if a variable was named, for a file that has none."""
    if variable is not None:
        raise ValueError(
            f"{subject} has no variables, as .npz and .mat files do. "
            f"Leave out variable={variable!r}."
        )


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Begin each error with the file's name."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _variables(raw: bytes, suffix: str, name: str) -> Variables | None:
    """Those of a NumPy or MATLAB file; None for a text file. A lone array gets that ``name``."""
    if not raw.strip():
        raise ValueError(f"The file is empty. Save the {name} again.")
    if raw.startswith(b"\x93NUMPY"):
        return Variables({name: read_npy(raw)}, may_be_sorted=False)
    if raw.startswith(b"PK\x03\x04"):
        return read_npz(raw)
    if (raw.startswith(b"MATLAB ") and b"MAT-file" in raw[:30]) or suffix == ".mat":
        return read_mat(raw)
    for start, message in _REFUSED.items():
        if raw.startswith(start):
            raise ValueError(message)
    if suffix in (".npy", ".npz"):
        raise ValueError("It is damaged, or no NumPy file. Save it again with numpy.save.")
    return None


def _users_states(raw: bytes, suffix: str, variable: str | None) -> Contents:
    if (variables := _variables(raw, suffix, "states")) is not None:
        return find_states(variables, variable)
    refuse_variable(variable, "It")
    content = _decoded(raw)
    looks_like_json = content.lstrip().startswith(("[", "{"))
    if suffix == ".json" or (looks_like_json and suffix != ".csv"):
        return from_json(content)
    return from_csv(content)


def _decoded(raw: bytes) -> str:
    encoding = json.detect_encoding(raw)
    try:
        content = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"It is cut short, or not all {encoding}. Save it again.") from None
        content = raw.decode("cp1252", "replace")
        if "\0" not in content:
            warn(
                "The file is not in Unicode, so it was read as Windows-1252. If a label looks "
                "wrong, save it as UTF-8."
            )
    if "\0" in content:
        raise ValueError(
            "It is no kind of file that holds states. Pass a .npy, .npz, .mat, .json or .csv file."
        )
    return content.lstrip("\ufeff")
