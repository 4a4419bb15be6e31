"""The command's options: how they are written, and which of them can go together."""

import argparse
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .._support import check_writable
from .._version import __version__
from ..quantum_info import Ensemble
from ..visualization import picture_formats
from .problem import LIBRARY_NAMES, named_file, strategy_words

# The value of --csv when it names no file, so that the table is printed.
PRINTED = "-"

# The options that define an experiment, which a job or a saved result has already settled.
EXPERIMENT_OPTIONS = (
    "priors",
    "shots",
    "seed",
    "backend",
    "parallel",
    "qasm",
    "strategy",
    "copies",
)

# The options that cannot be combined with --job, and with --qasm.
_CONFLICTS = {
    "job": ("states", *EXPERIMENT_OPTIONS),
    "qasm": ("json", "save", "plot", "csv", "backend", "parallel"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse would print its whole usage and exit. A mistake gets one line, from main.
        raise ValueError(f"{message}. See qdisc --help.")


def number(word: str) -> float:
    """Read 1000 as an int and 1e3 as a float. argparse shows this function's name in its error."""
    return int(word) if word.strip().lstrip("-").isdigit() else float(word)


_ARGUMENTS: dict[str, dict[str, Any]] = {
    "states": {
        "nargs": "*",
        "help": "labels made of 0 1 + - r l; a file of states or a saved result; "
        f"or one of: {LIBRARY_NAMES}",
    },
    "--priors": {
        "nargs": "+",
        "metavar": "P",
        "help": "one per state, as 0.25 or 1/4 (default: equal)",
    },
    "--strategy": {
        "metavar": "NAME",
        "help": f"one of: {strategy_words()} (default: minimum-error)",
    },
    "--copies": {"type": int, "metavar": "N", "help": "measure N copies of each state together"},
    "--shots": {"type": number, "help": "for each prepared pure state (default: 4096)"},
    "--seed": {"type": int, "help": "makes a simulation repeatable"},
    "--backend": {
        "metavar": "NAME",
        "help": "a fake device, or a real one through your saved IBM account",
    },
    "--parallel": {"type": int, "metavar": "N", "help": "run N copies side by side"},
    "--job": {"metavar": "ID", "help": "analyse an earlier IBM job"},
    "--save": {"metavar": "FILE", "help": "write the result as JSON, for ExperimentResult.load"},
    "--plot": {"metavar": "FILE", "help": "draw the result, as .png, .pdf or .svg"},
    "--json": {"action": "store_true", "help": "print the figures as JSON"},
    "--csv": {
        "metavar": "[FILE.csv]",
        "help": "print the figures as CSV, or write them to that file",
    },
    "--qasm": {"action": "store_true", "help": "print the circuit as OpenQASM 3 and run nothing"},
    "--version": {"action": "version", "version": f"qiskit-qdisc {__version__}"},
}


def parse_options(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the command's words, and check them before any device time is spent.

    Returns:
        An attribute for each option, and ``file``: the file that the states name, or None.
    """
    parser = _Parser(
        prog="qdisc",
        allow_abbrev=False,
        description="Find the measurement that best tells quantum states apart, build its circuit, "
        "run it, and compare. Without states, it runs the mirror-symmetric example of Weir, "
        "Barnett and Croke, for theta = 2pi/3 and p = 0.3.",
        epilog="example: qdisc 0 + r --priors 0.4 0.3 0.3 --backend FakeManilaV2",
    )
    for name, settings in _ARGUMENTS.items():
        parser.add_argument(name, **settings)
    words = []
    for previous, word, following in zip(["", *argv], argv, [*argv[1:], ""], strict=False):
        if word == PRINTED and previous == "--csv":
            continue  # the usual name for the standard output, and not the state "-"
        if re.fullmatch(r"-[01+\-rl,]+|-[\d.]*(pi)?/?[\d.]*", word):
            # argparse would take a label such as -+, or an angle such as -pi/2, for an option.
            word = f" {word}"
        elif word == "--csv" and not following.lower().endswith(".csv"):
            # argparse would take the first of the states that follow for the name of the file.
            word = f"--csv={PRINTED}"
        words.append(word)
    options = parser.parse_intermixed_args(words)
    _check_conflicts(options)
    options.file = named_file(options.states)
    _check_output_files(options)
    return options


def first_given(options: argparse.Namespace, names: Sequence[str]) -> str | None:
    """The first of these options that the user gave, as it is written in messages: "--seed"."""
    for name in names:
        value = getattr(options, name)
        if value is not None and value is not False and value != []:  # 0 counts as given
            return name if name == "states" else f"--{name}"
    return None


def _check_conflicts(options: argparse.Namespace) -> None:
    for option, others in _CONFLICTS.items():
        if first_given(options, [option]) and (other := first_given(options, others)):
            raise ValueError(f"--{option} cannot be combined with {other}. Leave one of them out.")
    if options.json and options.csv == PRINTED:
        raise ValueError(
            "--json and --csv would both print. Write --csv FILE.csv, or leave one out."
        )


def _check_output_files(options: argparse.Namespace) -> None:
    # What each file is used for, by its resolved path.
    uses = {} if options.file is None else {Path(options.file).expanduser().resolve(): "the input"}
    for option in ("save", "plot", "csv"):
        path = getattr(options, option)
        if path is None or (option == "csv" and path == PRINTED):
            continue
        try:
            target = check_writable(path)
        except OSError as error:
            raise ValueError(
                f"--{option} {path} cannot be written: {error.strerror}. Name another file."
            ) from None
        if target in uses:
            raise ValueError(
                f"--{option} and {uses[target]} name the same file. Give each its own."
            )
        uses[target] = f"--{option}"
    # "qdisc --csv states.csv" was probably meant to read that file.
    if "--csv" in uses.values() and options.file is None and _contains_states(options.csv):
        raise ValueError(
            f"--csv would overwrite the states in {options.csv}. To solve them, put the file "
            "before --csv; to write the figures, name another."
        )
    if options.plot is not None and Path(options.plot).suffix[1:].lower() not in picture_formats():
        raise ValueError(
            f"--plot {options.plot} names no picture format. End it in .png, .pdf or .svg."
        )


def _contains_states(path: str) -> bool:
    with suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
        return bool(Ensemble.load(path))
    return False
