"""Our own JSON files: write them whole, and read them without trusting them."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from .._version import __version__
from .arrays import ComplexArray, IntArray, RealArray, read_only
from .files import MAX_FILE_BYTES, PathLike, replacing

DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)
"""What reading unsound content raises."""


def write_json(
    path: PathLike, content: dict[str, Any], subject: str, *, limited: bool = False
) -> None:
    """Write ASCII, which survives an editor that saves in any code page.

    A ``limited`` file is compact, and is refused if ``read_limited`` would not take it back.
    """
    document = json.dumps(content, indent=None if limited else 1)
    if limited and len(document) >= MAX_FILE_BYTES:
        raise ValueError(
            f"{subject} was not saved: it would take {len(document) / 2**20:,.0f} MiB, and the "
            f"limit is {MAX_FILE_BYTES // 2**20} MiB. Use pickle, which later releases read too."
        )
    with replacing(path, subject) as file:
        file.write(document.encode("ascii") + b"\n")


def own_json(raw: bytes, path: PathLike, name: str, remedy: str) -> dict[str, Any] | None:
    """A file of the format ``name``, in UTF-8, UTF-16 or UTF-32; None if it is another's."""
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        if not raw.strip() or name.encode() in raw[:400].replace(b"\0", b""):
            raise ValueError(
                f"{path} is truncated or damaged: it is not complete JSON ({error}). {remedy}"
            ) from None
        return None
    return content if isinstance(content, dict) and content.get("format") == name else None


def format_of(head: bytes) -> str | None:
    """The name of our format that a file's first bytes state, in any encoding."""
    found = re.search(rb'"format"\s*:\s*"(qiskit-qdisc \w+)"', head[:4096].replace(b"\0", b""))
    return found[1].decode() if found else None


def explain(damage: Exception) -> str:
    """One of ``DAMAGE`` in words."""
    return (
        f"the entry {damage} is missing"
        if isinstance(damage, KeyError)
        else str(damage).rstrip(".")
    )


def check_version(version: Any, newest: int, subject: str) -> None:
    """Refuse a format that this release cannot read."""
    if type(version) is not int or version < 1:
        raise ValueError(f"{subject} is damaged: its format version is {version!r}.")
    if version > newest:
        raise ValueError(
            f"{subject} has format version {version}, newer than the {newest} that "
            f"qiskit-qdisc {__version__} reads. Upgrade qiskit-qdisc."
        )


def text(value: Any, name: str) -> str:
    """``value``, if it is a string."""
    if not isinstance(value, str):
        raise ValueError(f"{name} is not text")
    return value


def integers(values: Any, name: str, shape: tuple[int, ...], limit: int = 2**53) -> IntArray:
    """``values`` as an array of that shape, if all are whole numbers from 0 to below ``limit``."""
    array = _numbers(values, name, shape)
    if not ((array >= 0) & (array < limit) & (array == np.floor(array))).all():
        raise ValueError(f"{name} holds a number that is negative, fractional or too large")
    return read_only(array.astype(np.int64))


def probabilities_in(values: Any, name: str, shape: tuple[int, ...]) -> RealArray:
    """``values`` as an array of that shape, if all are from 0 to 1."""
    array = _numbers(values, name, shape)
    if not ((array >= 0) & (array <= 1)).all():
        raise ValueError(f"{name} holds a number that is no probability")
    return array


def reals(values: Any, name: str) -> RealArray:
    """``values`` as an array of any shape, if all are finite numbers."""
    array = np.array(values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} is not an array of finite numbers")
    return array.astype(float)


def _numbers(values: Any, name: str, shape: tuple[int, ...]) -> RealArray:
    array = np.array(values, dtype=object)
    if array.shape != shape or not all(type(value) in (int, float) for value in array.flat):
        raise ValueError(f"{name} is not an array of numbers of shape {shape}")
    return array.astype(float)


def complex_to_json(array: ComplexArray) -> dict[str, Any]:
    """A complex array as JSON can hold it."""
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def complex_from_json(parts: dict[str, Any]) -> ComplexArray:
    """The inverse of ``complex_to_json``."""
    real = np.array(parts["real"], dtype=float)
    joined: ComplexArray = real + 1j * _numbers(parts["imag"], "imag", real.shape)
    return joined
