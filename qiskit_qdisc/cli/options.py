"""The command's arguments: their grammar, their checks, and the states that they name."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from fractions import Fraction
from math import pi
from pathlib import Path
from typing import NoReturn

from .. import library
from .._support import check_writable
from .._version import __version__
from ..quantum_info import Ensemble, Repairs, is_label, read_ensemble
from ..visualization import picture_formats

NAMES = (
    "trine, tetrahedron, bb84, six_state, symmetric N, mirror_symmetric THETA P, random_ensemble N"
)
_DESIGN_OPTIONS = ("states", "priors", "shots", "seed", "backend", "parallel", "qasm")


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
    add("states", nargs="*", help=f"labels made of 0 1 + - r l, or one of: {NAMES}")
    add("--priors", nargs="+", metavar="P", help="one per state, as 0.25 or 1/4 (default: equal)")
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
    add("--qasm", action="store_true", help="print the circuit as OpenQASM 3 and run nothing")
    add("--version", action="version", version=f"qiskit-qdisc {__version__}")
    # Labels such as -+ and angles such as -pi/2 would be taken for options; a space hides them.
    hidden = [
        f" {word}" if re.fullmatch(r"-[01+\-rl]+|-[\d.]*(pi)?/?[\d.]*", word) else word
        for word in argv
    ]
    return parser.parse_intermixed_args(hidden)


def check_options(options: argparse.Namespace) -> None:
    """Find what is wrong with the outputs before any device time is spent."""
    for option, others in (
        ("job", _DESIGN_OPTIONS),
        ("qasm", ("json", "save", "plot", "backend", "parallel")),
    ):
        clashes = [name for name in others if _given(options, name)]
        if _given(options, option) and clashes:
            other = "states" if clashes[0] == "states" else f"--{clashes[0]}"
            raise ValueError(f"--{option} cannot be combined with {other}. Leave one of them out.")
    for option in ("save", "plot"):
        if _given(options, option):
            try:
                check_writable(path := getattr(options, option))
            except OSError as error:
                raise ValueError(
                    f"--{option} {path} cannot be written: {error.strerror}. Name another file."
                ) from None
    if options.plot is not None and Path(options.plot).suffix[1:].lower() not in picture_formats():
        raise ValueError(
            f"--plot {options.plot} names no picture format. End it in .png, .pdf or .svg."
        )
    if None not in (options.plot, options.save) and _same_file(options.plot, options.save):
        raise ValueError("--plot and --save name the same file. Give each its own.")


def _same_file(first: str, second: str) -> bool:
    return Path(first).expanduser().resolve() == Path(second).expanduser().resolve()


def _given(options: argparse.Namespace, name: str) -> bool:
    value = getattr(options, name)
    return value is not None and value is not False and value != []


def named_ensemble(options: argparse.Namespace) -> Ensemble:
    lists = [word.strip().strip(",") for word in options.states]
    if (
        len(lists) > 1
        and not lists[0][:2].isalpha()
        and any(re.fullmatch(r"[-\d.j+]*\d[\d.j]*(,[-\d.j+]+)+", word) for word in lists)
    ):
        raise ValueError(
            f"{' '.join(lists)!r} looks like kets, but a comma only separates states here. Name "
            "states by labels, separated by spaces or by commas alone: 0 1, or 0,1."
        )
    words = _split(options.states) or ["mirror_symmetric", "2pi/3", "0.3"]
    priors = options.priors and [_number(word, "--priors") for word in _split(options.priors)]
    name, states = words[0].lower().replace("-", "_"), words
    if name in library.__all__ and name != "coherent":
        wanted = {"symmetric": 1, "mirror_symmetric": 2, "random_ensemble": 1}.get(name, 0)
        values = [_number(word, name) for word in words[1:]] if len(words) == wanted + 1 else None
        if values is None:
            raise ValueError(f"{name} takes {wanted} numbers after it. The names are: {NAMES}.")
        seed = {"seed": options.seed} if name == "random_ensemble" else {}
        states = getattr(library, name)(*(int(v) if v.is_integer() else v for v in values), **seed)
    elif unknown := [word for word in words if not is_label(word)]:
        raise ValueError(
            f"{unknown[0]!r} is neither a label made of 0 1 + - r l nor one of: {NAMES}."
        )
    repairs = Repairs(remedy="Give priors that sum to 1.")
    ensemble = read_ensemble(states, priors, None, repairs)
    repairs.report()
    return ensemble


def _split(words: Sequence[str]) -> list[str]:
    return " ".join(words).replace(",", " ").split()


def _number(word: str, owner: str) -> float:
    try:
        if angle := re.fullmatch(r"(-?)([\d.]*)\*?pi(?:/([\d.]+))?", word):
            return float(angle[1] + (angle[2] or "1")) * pi / float(angle[3] or 1)
        return float(Fraction(word)) if "/" in word else float(word)
    except (ValueError, ArithmeticError):
        raise ValueError(f"{owner}: {word!r} is not a number. Write 0.25, 1/4 or 2pi/3.") from None
