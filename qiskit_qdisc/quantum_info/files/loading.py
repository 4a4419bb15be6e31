"""Tell what kind of file holds some states, and read it."""

from __future__ import annotations

import json
from pathlib import Path

from ..._support import PathLike, format_of, own_json, read_limited, warn, write_json
from ..state_stores import CheckedEnsemble
from .arrays import from_arrays, read_mat, read_npy, read_npz
from .found import Found
from .json_states import from_json
from .spreadsheet import from_csv
from .stored import (
    ENSEMBLE_FORMAT,
    FILE_VERSION,
    POVM_FORMAT,
    RESTORE,
    ensemble_from_json,
    ensemble_to_json,
    reading_own,
)

_KINDS = "Pass a .npy, .npz, .mat, .json or .csv file."
_OTHERS = {
    b"\x80": "It is a pickle, which could run code. If you trust it, open it with pickle.load.",
    b"\x89HDF": "It is an HDF5 file. Save the states with numpy.save, or in MATLAB with -v7.",
    b"\xd0\xcf\x11\xe0": "It is a spreadsheet's own file. Save it as CSV.",
}


def save_ensemble(held: CheckedEnsemble, path: PathLike) -> None:
    if (suffix := Path(path).suffix.lower()) in (".csv", ".npy", ".npz", ".mat"):
        raise ValueError(f"save writes JSON, but {path} ends in {suffix}. End it in .json.")
    content = {"format": ENSEMBLE_FORMAT, "version": FILE_VERSION, **ensemble_to_json(held)}
    write_json(path, content, "The ensemble", limited=True)


def load_ensemble(path: PathLike) -> CheckedEnsemble:
    raw = read_limited(path)
    if b"qiskit-qdisc" in raw.replace(b"\0", b""):
        if (content := own_json(raw, path, ENSEMBLE_FORMAT, RESTORE)) is not None:
            with reading_own(content, path):
                return ensemble_from_json(content)
        if other := format_of(raw):
            opener = "POVM.load" if other == POVM_FORMAT else "the result class's load"
            raise ValueError(
                f"{path} holds a {other}. Open it with {opener}, and take its .ensemble."
            )
    try:
        return _users_file(raw, Path(path).suffix.lower()).check()
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _users_file(raw: bytes, suffix: str) -> Found:
    if not raw.strip():
        raise ValueError("The file is empty. Save the states again.")
    if raw.startswith(b"\x93NUMPY"):
        return from_arrays({"states": read_npy(raw)})
    if raw.startswith(b"PK\x03\x04"):
        return from_arrays(read_npz(raw))
    if (raw.startswith(b"MATLAB ") and b"MAT-file" in raw[:30]) or suffix == ".mat":
        return from_arrays(read_mat(raw))
    for start, message in _OTHERS.items():
        if raw.startswith(start):
            raise ValueError(message)
    if suffix in (".npy", ".npz"):
        raise ValueError("It is damaged, or no NumPy file. Save it again with numpy.save.")
    content = _decoded(raw)
    if suffix == ".json" or (suffix != ".csv" and content.lstrip()[:1] in "[{"):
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
        raise ValueError(f"It is no kind of file that holds states. {_KINDS}")
    return content.lstrip("\ufeff")
