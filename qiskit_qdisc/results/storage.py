"""Result files: versioned JSON, written atomically."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .._support import PathLike, replacing
from .design import FORMAT_VERSION, check_version

FORMAT = "qiskit-qdisc result"


def write_file(path: PathLike, content: dict[str, Any]) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    # ASCII survives an editor that saves in any code page.
    document = json.dumps({"format": FORMAT, "version": FORMAT_VERSION, **content}, indent=1)
    with replacing(path, "The result") as file:
        file.write(document.encode("ascii") + b"\n")


def read_file(path: PathLike) -> dict[str, Any]:
    """The content of one of our files, in UTF-8, UTF-16 or UTF-32, with or without a mark."""
    raw = Path(path).expanduser().read_bytes()
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        if not raw.strip() or FORMAT.encode() in raw[:400].replace(b"\0", b""):
            raise ValueError(
                f"{path} is truncated or damaged: it is not complete JSON ({error}). "
                "Restore it, or analyse the job again from its id."
            ) from None
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(
            f"{path} is not a qiskit-qdisc result. Pass a file that ExperimentResult.save wrote."
        )
    check_version(content.get("version"), str(path))
    return content
