"""Run the command, and print what it found."""

from __future__ import annotations

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm3
from qiskit.exceptions import QiskitError

from .._support import escape_controls, format_of, printable, replacing, warn
from ..circuits import check_width, naimark_circuit, read_key
from ..devices import is_real_ibm
from ..experiment import AnyResult, Experiment, result_of
from ..quantum_info import POVM, POVM_FORMAT, StrategyPOVM, measurement_of
from ..results import RESULT_FORMAT, read_saved
from ..visualization import plot_result
from .backends import await_result, fetch_result, find_backend
from .figures import as_csv, figures_of, solution_figures
from .options import PRINTED, check_options, parse_options, refuse_beside
from .problem import named_ensemble, named_file, named_strategy


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit code is 2 for a mistake, and 1 for a job or solver that failed."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            _run(parse_options(sys.argv[1:] if argv is None else argv))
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


def _run(options: argparse.Namespace) -> None:
    check_options(options)
    if options.job is not None:
        _finish(fetch_result(options.job), None, options)
        return
    path = named_file(options.states)
    if (kind := _saved_kind(path)) == RESULT_FORMAT:
        refuse_beside(options, "a finished result")
        _finish(result_of(read_saved(str(path))), None, options)
    elif kind == POVM_FORMAT:
        refuse_beside(options, "a measurement", ("priors", "strategy", "copies"))
        if not isinstance(povm := POVM.load(str(path)), StrategyPOVM):
            raise ValueError(
                f"{path} holds effects without states, so there is nothing to send. Save a "
                "strategy's POVM."
            )
        _measure(povm, options)
    else:
        _measure(named_strategy(options.strategy)(named_ensemble(options)), options)


def _saved_kind(path: str | None) -> str | None:
    if path is None or not Path(path).expanduser().is_file():
        return None
    with Path(path).expanduser().open("rb") as file:
        head = file.read(4096)
        file.seek(max(file.seek(0, os.SEEK_END) - 1024, 0))
        return format_of(head) or format_of(file.read())


def _measure(povm: StrategyPOVM, options: argparse.Namespace) -> None:
    printed = options.json or options.csv == PRINTED
    try:
        check_width(povm.dim)
    except ValueError as refusal:
        for name in ("qasm", "save", "plot", "backend"):
            if getattr(options, name):
                raise ValueError(f"{refusal} Without --{name} you get the ideal figures.") from None
        warn(f"Solved, but not run. {refusal}")
        _put_out(povm, solution_figures(povm) if options.json else None, options)
        return
    circuit = naimark_circuit(povm)
    if options.qasm:
        print(_qasm(circuit, povm))
        return
    given = {name: getattr(options, name) for name in ("shots", "seed", "parallel")}
    backend = None if options.backend is None else find_backend(options.backend)
    experiment = Experiment(
        povm,
        backend=backend,
        **{name: value for name, value in given.items() if value is not None},
    )
    if not printed:
        drawing = _drawn(circuit) if len(circuit) <= 200 else "(too long to draw; see --qasm)"
        parts = [povm.ensemble, povm, f"Circuit\n{drawing}\n" + "\n".join(_meanings(circuit, povm))]
        print(
            *parts, *([experiment] if options.backend else []), "", sep="\n\n", end="", flush=True
        )
    result = await_result(experiment.submit()) if is_real_ibm(backend) else experiment.run()
    _finish(result, povm, options)


def _drawn(circuit: QuantumCircuit) -> str:
    drawing = str(circuit.draw("text", fold=100))
    # A longer spelling of π would break the boxes.
    return printable(drawing if printable("π") == "π" else drawing.replace("π", "p"))


def _meanings(circuit: QuantumCircuit, povm: StrategyPOVM) -> list[str]:
    key = read_key(circuit)

    def names_a_state(k: int) -> bool:
        return k < len(povm.ensemble) and not measurement_of(povm).strategy.excludes

    strings: dict[int, list[str]] = {}
    for string, effect in enumerate(key.outcomes):
        strings.setdefault(effect, []).append(f"{string:0{key.width}b}")
    return [
        f"bits {', '.join(strings[k])} answer "
        f"{'state ' * names_a_state(k)}{escape_controls(measurement_of(povm).outcome_label(k))}"
        for k in sorted(strings)
    ]


def _qasm(circuit: QuantumCircuit, povm: StrategyPOVM) -> str:
    return str(qasm3.dumps(circuit)) + "\n".join(f"// {line}" for line in _meanings(circuit, povm))


def _finish(result: AnyResult, povm: StrategyPOVM | None, options: argparse.Namespace) -> None:
    try:
        _put_out(result, figures_of(result, povm) if options.json else None, options)
    finally:  # a closed pipe must not cost the data
        if options.save is not None:
            result.save(options.save)
    if options.plot is not None:
        figure = plot_result(result)
        with replacing(options.plot, "The picture") as file:
            figure.savefig(file, format=Path(options.plot).suffix[1:].lower(), dpi=200)


def _put_out(
    found: AnyResult | StrategyPOVM, figures: dict[str, Any] | None, options: argparse.Namespace
) -> None:
    if options.csv == PRINTED:
        print(as_csv(found).replace("\r\n", "\n"), end="", flush=True)
        return
    if options.csv is not None:
        with replacing(options.csv, "The table") as file:
            file.write(as_csv(found).encode("utf-8-sig", "backslashreplace"))
    print(found if figures is None else json.dumps(figures, indent=1), flush=True)


def _complain(kind: str, problem: object) -> None:
    one_line = " ".join(str(problem).split())
    print(f"qdisc: {kind}: {printable(escape_controls(one_line))}", file=sys.stderr)
