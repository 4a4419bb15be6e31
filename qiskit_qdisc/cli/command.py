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

from .._support import complex_to_json, plain, printable, remote_id, replacing
from ..circuits import naimark_circuit, read_key
from ..devices import is_real_ibm
from ..experiment import AnyResult, Experiment
from ..quantum_info import StrategyPOVM, measurement_of
from ..results import SweepResult, TomographyResult
from ..solvers import optimal_povm
from ..visualization import plot_result
from .backends import await_result, fetch_result, find_backend
from .options import check_options, named_ensemble, parse_options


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
    povm = optimal_povm(named_ensemble(options))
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
    if not options.json:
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
    strings: dict[int, list[str]] = {}
    for string, effect in enumerate(key.outcomes):
        strings.setdefault(effect, []).append(f"{string:0{key.width}b}")
    return [
        f"bits {', '.join(strings[k])} answer state {measurement_of(povm).outcome_label(k)}"
        for k in sorted(strings)
    ]


def _qasm(circuit: QuantumCircuit, povm: StrategyPOVM) -> str:
    return str(qasm3.dumps(circuit)) + "\n".join(f"// {line}" for line in _meanings(circuit, povm))


def _finish(result: AnyResult, povm: StrategyPOVM | None, options: argparse.Namespace) -> None:
    try:
        print(json.dumps(_figures(result, povm), indent=1) if options.json else result, flush=True)
    finally:  # a closed pipe must not cost the data
        if options.save is not None:
            result.save(options.save)
    if options.plot is not None:
        figure = plot_result(result)
        with replacing(options.plot, "The picture") as file:
            figure.savefig(file, format=Path(options.plot).suffix[1:].lower(), dpi=200)


def _figures(result: AnyResult, povm: StrategyPOVM | None) -> dict[str, Any]:
    if isinstance(result, SweepResult):
        return result.to_dict()
    if isinstance(result, TomographyResult):
        measured = result.measured_povm
        return {
            "probes": result.probes.labels,
            "frequencies": result.frequencies.tolist(),
            "predicted": result.predicted.tolist(),
            "measured_povm": measured and complex_to_json(measured.effects),
            **{
                name: getattr(result, name) for name in ("fidelity", "fidelity_interval", "backend")
            },
        }
    povm = povm or result.povm
    names = (
        *("backend", "qubits", "job_id", "predicted", "predicted_noisy", "empirical", "stderr"),
        *("interval", "agrees", "gate_loss", "readout_loss", "mitigated", "mitigated_interval"),
        *("predicted_recalibrated", "loss_ratio", "table_p_value", "drift_p_value"),
        *("projective_bound", "shots"),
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
    print(f"qdisc: {kind}: {printable(plain(' '.join(str(problem).split())))}", file=sys.stderr)
