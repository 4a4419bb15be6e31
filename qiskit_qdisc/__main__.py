"""The command line: ``qdisc``, or ``python -m qiskit_qdisc``."""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from fractions import Fraction
from math import pi
from pathlib import Path
from typing import Any, NoReturn

from qiskit import QuantumCircuit, qasm3
from qiskit.exceptions import QiskitError

from . import library
from ._display import plain
from ._version import __version__
from .circuits.decoding import read_key
from .circuits.naimark import naimark_circuit
from .experiment.backends import fetch_result, find_backend
from .experiment.design import complex_to_json
from .experiment.experiment import Experiment
from .experiment.local import remote_id
from .experiment.result import ExperimentResult
from .quantum_info.ensemble import Ensemble
from .quantum_info.reading import is_label
from .quantum_info.repair import Repairs
from .quantum_info.strategy import StrategyPOVM
from .solvers.minimum_error import optimal_povm
from .visualization.comparison import plot_result
from .visualization.style import picture_formats

NAMES = (
    "trine, tetrahedron, bb84, six_state, symmetric N, mirror_symmetric THETA P, random_ensemble N"
)
_DESIGN_OPTIONS = ("states", "priors", "shots", "seed", "backend", "parallel", "qasm")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit code is 2 for a mistake, and 1 for a job or solver that failed."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            _run(_parse(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, TypeError, ImportError, OSError) as error:
        _complain("error", error)
        return 2
    except (RuntimeError, QiskitError) as error:
        _complain("error", error)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See qdisc --help.")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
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
    add("--shots", type=int, help="for each prepared pure state (default: 4096)")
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


def _run(options: argparse.Namespace) -> None:
    _check_options(options)
    if options.job is not None:
        result = fetch_result(options.job)
        _finish(result, result.povm, options)
        return
    povm = optimal_povm(_read_ensemble(options))
    circuit = naimark_circuit(povm)
    if options.qasm:
        print(_qasm(circuit, povm))
        return
    given = {name: getattr(options, name) for name in ("shots", "seed", "parallel")}
    experiment = Experiment(
        povm,
        backend=None if options.backend is None else find_backend(options.backend),
        **{name: value for name, value in given.items() if value is not None},
    )
    if not options.json:
        drawing = (
            circuit.draw("text", fold=100)
            if len(circuit) <= 200
            else "(too long to draw; see --qasm)"
        )
        parts = [povm.ensemble, povm, f"Circuit\n{drawing}\n" + "\n".join(_meanings(circuit, povm))]
        print(
            *parts, *([experiment] if options.backend else []), "", sep="\n\n", end="", flush=True
        )
    _finish(experiment.run(), povm, options)


def _check_options(options: argparse.Namespace) -> None:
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
            path = Path(getattr(options, option)).expanduser()
            if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
                raise ValueError(
                    f"--{option} {path} cannot be written. Name a file in a folder that exists."
                )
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


def _read_ensemble(options: argparse.Namespace) -> Ensemble:
    words = _split(options.states) or ["mirror_symmetric", "2pi/3", "0.3"]
    priors = options.priors and [_number(word, "--priors") for word in _split(options.priors)]
    name, states = words[0].lower().replace("-", "_"), words
    if name in library.__all__:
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
    ensemble = Ensemble._read(states, priors, None, repairs)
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


def _meanings(circuit: QuantumCircuit, povm: StrategyPOVM) -> list[str]:
    key = read_key(circuit)
    strings: dict[int, list[str]] = {}
    for string, effect in enumerate(key.outcomes):
        strings.setdefault(effect, []).append(f"{string:0{key.width}b}")
    return [
        f"bits {', '.join(strings[k])} answer state {povm._outcome_label(k)}"
        for k in sorted(strings)
    ]


def _qasm(circuit: QuantumCircuit, povm: StrategyPOVM) -> str:
    return str(qasm3.dumps(circuit)) + "\n".join(f"// {line}" for line in _meanings(circuit, povm))


def _finish(result: ExperimentResult, povm: StrategyPOVM, options: argparse.Namespace) -> None:
    try:
        print(json.dumps(_figures(result, povm), indent=1) if options.json else result, flush=True)
    finally:  # a closed pipe must not cost the data
        if options.save is not None:
            result.save(options.save)
    if options.plot is not None:
        plot_result(result).savefig(Path(options.plot).expanduser(), dpi=200)


def _figures(result: ExperimentResult, povm: StrategyPOVM) -> dict[str, Any]:
    names = (
        *("backend", "qubits", "job_id", "predicted", "predicted_noisy", "empirical", "stderr"),
        *("interval", "agrees", "gate_loss", "readout_loss", "mitigated", "mitigated_interval"),
    )
    figures = {name: getattr(result, name) for name in names}
    figures["job_id"] = remote_id(result.job_id)
    return {
        "labels": povm.ensemble.labels,
        "priors": povm.ensemble.priors.tolist(),
        "success_probability": povm.success_probability,
        "identified": povm.identified,
        "gap": povm.gap,
        "effects": complex_to_json(povm.effects),
        **figures,
        "confusion": result.confusion.tolist(),
    }


def _complain(kind: str, problem: object) -> None:
    print(f"qdisc: {kind}: {plain(' '.join(str(problem).split()))}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
