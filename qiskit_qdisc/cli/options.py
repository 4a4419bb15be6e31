"""The command's arguments: their grammar and their checks."""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from .._support import check_writable
from .._version import __version__
from ..quantum_info import Ensemble
from ..visualization import picture_formats
from .problem import NAMES, STRATEGY_NAMES, named_file

_DESIGN_OPTIONS = (
    "states",
    "priors",
    "shots",
    "seed",
    "backend",
    "parallel",
    "qasm",
    "strategy",
    "copies",
)
PRINTED = "-"
_OUTPUTS = ("save", "plot", "csv")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See qdisc --help.")


def number(word: str) -> float:
    """An integer if it is written as one, so that 1e4 works too. argparse shows this name."""
    return int(word) if word.strip().lstrip("-").isdigit() else float(word)


def parse_options(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="qdisc",
        allow_abbrev=False,
        description="Find the measurement that best tells quantum states apart, build its circuit, "
        "run it, and compare. Without states, it runs the mirror-symmetric example of Weir, "
        "Barnett and Croke, for theta = 2pi/3 and p = 0.3.",
        epilog="example: qdisc 0 + r --priors 0.4 0.3 0.3 --backend FakeManilaV2",
    )
    add = parser.add_argument
    add(
        "states",
        nargs="*",
        help=f"labels made of 0 1 + - r l; a file of states or a saved result; or one of: {NAMES}",
    )
    add("--priors", nargs="+", metavar="P", help="one per state, as 0.25 or 1/4 (default: equal)")
    add("--strategy", metavar="NAME", help=f"one of: {STRATEGY_NAMES} (default: the first)")
    add("--copies", type=int, metavar="N", help="measure N copies of each state together")
    add("--shots", type=number, help="for each prepared pure state (default: 4096)")
    add("--seed", type=int, help="makes a simulation repeatable")
    add(
        "--backend",
        metavar="NAME",
        help="a fake device, or a real one through your saved IBM account",
    )
    add("--parallel", type=int, metavar="N", help="run N copies side by side")
    add("--job", metavar="ID", help="analyse an earlier IBM job")
    add("--save", metavar="FILE", help="write the result as JSON, for ExperimentResult.load")
    add("--plot", metavar="FILE", help="draw the result, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--csv", metavar="[FILE.csv]", help="print the figures as CSV, or write them to that file")
    add("--qasm", action="store_true", help="print the circuit as OpenQASM 3 and run nothing")
    add("--version", action="version", version=f"qiskit-qdisc {__version__}")
    # Labels such as -+ and angles such as -pi/2 would be taken for options; a space hides them.
    hidden = [
        f" {word}" if re.fullmatch(r"-[01+\-rl]+|-[\d.]*(pi)?/?[\d.]*", word) else word
        for word in argv
    ]
    # So that --csv before the states does not take the first of them for its file.
    for place, word in enumerate(hidden):
        if word == "--csv" and not "".join(hidden[place + 1 : place + 2]).lower().endswith(".csv"):
            hidden[place] = f"--csv={PRINTED}"
    return parser.parse_intermixed_args(hidden)


def check_options(options: argparse.Namespace) -> None:
    """Find what is wrong with the outputs before any device time is spent."""
    for option, others in (
        ("job", _DESIGN_OPTIONS),
        ("qasm", ("json", "save", "plot", "csv", "backend", "parallel")),
    ):
        clashes = [name for name in others if _given(options, name)]
        if _given(options, option) and clashes:
            other = "states" if clashes[0] == "states" else f"--{clashes[0]}"
            raise ValueError(f"--{option} cannot be combined with {other}. Leave one of them out.")
    if options.json and options.csv == PRINTED:
        raise ValueError(
            "--json and --csv would both print. Write --csv FILE.csv, or leave one out."
        )
    source = named_file(options.states)
    files = {} if source is None else {"the input": source}
    for option in _OUTPUTS:
        if (path := getattr(options, option)) is None or (option, path) == ("csv", PRINTED):
            continue
        try:
            check_writable(path)
        except OSError as error:
            raise ValueError(
                f"--{option} {path} cannot be written: {error.strerror}. Name another file."
            ) from None
        for other, taken in files.items():
            if _same_file(path, taken):
                raise ValueError(f"--{option} and {other} name the same file. Give each its own.")
        files[f"--{option}"] = path
    if "--csv" in files and source is None and _holds_states(options.csv):
        raise ValueError(
            f"--csv would overwrite the states in {options.csv}. To solve them, put the file "
            "before "
            "--csv; to write the figures, name another."
        )
    if options.plot is not None and Path(options.plot).suffix[1:].lower() not in picture_formats():
        raise ValueError(
            f"--plot {options.plot} names no picture format. End it in .png, .pdf or .svg."
        )


def refuse_beside(
    options: argparse.Namespace, content: str, names: Sequence[str] = _DESIGN_OPTIONS[1:]
) -> None:
    """Refuse options that a saved file has already settled."""
    for name in names:
        if _given(options, name):
            raise ValueError(
                f"The file holds {content}, which --{name} cannot change. Leave it out."
            )


def _holds_states(path: str) -> bool:
    with suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
        return bool(Ensemble.load(path))
    return False


def _same_file(first: str, second: str) -> bool:
    return Path(first).expanduser().resolve() == Path(second).expanduser().resolve()


def _given(options: argparse.Namespace, name: str) -> bool:
    value = getattr(options, name)
    return value is not None and value is not False and value != []
