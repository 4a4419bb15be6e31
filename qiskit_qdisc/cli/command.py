"""The course of the command ``qdisc``: get a result, and then print, save and draw it.

The result comes from an earlier job, from a saved file, or from running a POVM. That POVM is in
turn loaded from a file, or solved for the states that the command names.
"""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from qiskit import QuantumCircuit, qasm3
from qiskit.exceptions import QiskitError

from .._support import escape_controls, format_of, printable, replacing, warn
from ..circuits import check_width, naimark_circuit, read_key
from ..devices import Job, is_real_ibm, wait
from ..experiment import AnyResult, Experiment, analyze, result_of
from ..quantum_info import POVM, POVM_FORMAT, StrategyPOVM, measurement_of
from ..results import RESULT_FORMAT, read_saved
from ..visualization import plot_result
from .backends import fetch_from_ibm, find_backend
from .exports import csv_text, json_values
from .options import EXPERIMENT_OPTIONS, PRINTED, first_given, parse_options
from .problem import solve_problem

# A circuit of more instructions than this is not drawn.
MAX_DRAWN_INSTRUCTIONS = 200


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
        # The reader, such as head, has left. Keep Python's last flush of stdout from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, TypeError, ImportError, OSError) as error:
        _complain("error", error)
        return 2
    except (RuntimeError, QiskitError) as error:
        _complain("error", error)
        return 1
    except KeyboardInterrupt:
        return 130  # as shells report Ctrl-C
    return 0


def _run(options: argparse.Namespace) -> None:
    saved = _saved_format(options.file)
    if options.job is not None:
        _deliver(_await_result(fetch_from_ibm("job", options.job)), None, options)
    elif saved == RESULT_FORMAT:
        _refuse_changes("a finished result", options, EXPERIMENT_OPTIONS)
        _deliver(result_of(read_saved(options.file)), None, options)
    elif saved == POVM_FORMAT:
        _refuse_changes("a measurement", options, ("priors", "strategy", "copies"))
        if not isinstance(povm := POVM.load(options.file), StrategyPOVM):
            raise ValueError(
                f"{options.file} holds effects without states, so there is nothing to send. "
                "Save a strategy's POVM."
            )
        _measure(povm, options)
    else:
        _measure(solve_problem(options), options)


def _saved_format(path: str | None) -> str | None:
    """The "format" entry of a file that this package saved, and None for any other file."""
    # A pipe is left unread, because it can be read only once.
    if path is None or not Path(path).expanduser().is_file():
        return None
    # The file may be large, so the entry is looked for only near its two ends.
    with Path(path).expanduser().open("rb") as file:
        head = file.read(4096)
        file.seek(max(file.seek(0, os.SEEK_END) - 1024, 0))
        return format_of(head) or format_of(file.read())


def _refuse_changes(content: str, options: argparse.Namespace, settled: Sequence[str]) -> None:
    if option := first_given(options, settled):
        raise ValueError(f"The file holds {content}, which {option} cannot change. Leave it out.")


def _measure(povm: StrategyPOVM, options: argparse.Namespace) -> None:
    """Run ``povm`` in an experiment, unless it is too large or only its circuit is wanted."""
    try:
        check_width(povm.dim)
    except ValueError as refusal:
        if option := first_given(options, ("qasm", "save", "plot", "backend")):
            raise ValueError(f"{refusal} Without {option} you get the ideal figures.") from None
        warn(f"Solved, but not run. {refusal}")
        _report(povm, None, options)
        return
    circuit = naimark_circuit(povm)
    if options.qasm:
        print(qasm3.dumps(circuit) + "\n".join(f"// {line}" for line in _meanings(circuit, povm)))
        return
    backend = None if options.backend is None else find_backend(options.backend)
    settings = {
        name: getattr(options, name)
        for name in ("shots", "seed", "parallel")
        if first_given(options, [name])
    }
    experiment = Experiment(povm, backend=backend, **settings)
    if not options.json and options.csv != PRINTED:
        diagram = "\n".join(["Circuit", _drawing(circuit), *_meanings(circuit, povm)])
        print(povm.ensemble, povm, diagram, sep="\n\n", end="\n\n", flush=True)
        if options.backend:
            print(experiment, end="\n\n", flush=True)
    result = _await_result(experiment.submit()) if is_real_ibm(backend) else experiment.run()
    _deliver(result, povm, options)


def _await_result(job: Job) -> AnyResult:
    # Unlike Experiment.run, this tells the user how to fetch the job with the command.
    counts = wait(job, f"To fetch it later: qdisc --job {job.job_id()}")
    return analyze(counts, job_id=job.job_id())


def _drawing(circuit: QuantumCircuit) -> str:
    if len(circuit) > MAX_DRAWN_INSTRUCTIONS:
        return "(too long to draw; see --qasm)"
    drawing = str(circuit.draw("text", fold=100))
    # Where π cannot be printed, its usual spelling "pi" is too wide for the boxes.
    return printable(drawing if printable("π") == "π" else drawing.replace("π", "p"))


def _meanings(circuit: QuantumCircuit, povm: StrategyPOVM) -> Iterator[str]:
    """A line for each answer that the circuit can give: "bits 10, 11 answer state 2"."""
    key = read_key(circuit)
    for k in sorted(set(key.outcomes)):
        strings = [
            f"{bits:0{key.width}b}" for bits, effect in enumerate(key.outcomes) if effect == k
        ]
        answer = escape_controls(measurement_of(povm).outcome_label(k))
        if k < len(povm.ensemble) and not measurement_of(povm).strategy.excludes:
            answer = f"state {answer}"
        yield f"bits {', '.join(strings)} answer {answer}"


def _deliver(result: AnyResult, povm: StrategyPOVM | None, options: argparse.Namespace) -> None:
    """Report the result, and save and draw it if the options say so."""
    try:
        _report(result, povm, options)
    finally:  # a closed pipe must not cost the data
        if options.save is not None:
            result.save(options.save)
    if options.plot is not None:
        with replacing(options.plot, "The picture") as file:
            plot_result(result).savefig(file, format=Path(options.plot).suffix[1:].lower(), dpi=200)


def _report(
    subject: AnyResult | StrategyPOVM, povm: StrategyPOVM | None, options: argparse.Namespace
) -> None:
    """Print ``subject`` as CSV, JSON or text, and write the file that --csv names."""
    if options.csv == PRINTED:
        print(csv_text(subject).replace("\r\n", "\n"), end="", flush=True)
        return
    if options.csv is not None:
        with replacing(options.csv, "The table") as file:
            # The byte order mark tells spreadsheets that the file is UTF-8.
            file.write(csv_text(subject).encode("utf-8-sig", "backslashreplace"))
    print(json.dumps(json_values(subject, povm), indent=1) if options.json else subject, flush=True)


def _complain(kind: str, problem: object) -> None:
    one_line = " ".join(str(problem).split())
    print(f"qdisc: {kind}: {printable(escape_controls(one_line))}", file=sys.stderr)
