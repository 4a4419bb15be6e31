import inspect
import re

import pytest

import qiskit_qdisc
from tests.oracles import ROOT, run_python

EXTRAS = ("numba", "sympy", "matplotlib", "qiskit_ibm_runtime")


def public_surface():
    """One line for each public name, with the names of its parameters."""

    def line(name, value):
        if not callable(value) or name.endswith(("Estimate.count", "Estimate.index")):
            return name
        plain = [
            p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values()
        ]
        return f"{name}{inspect.Signature([p for p in plain if p.name != 'self'])}"

    for name in qiskit_qdisc.__all__:
        value = getattr(qiskit_qdisc, name)
        yield line(name, value)
        if inspect.ismodule(value) or inspect.isclass(value):
            annotated = [vars(c).get("__annotations__", {}) for c in getattr(value, "__mro__", ())]
            members = {*dir(value), *(member for names in annotated for member in names)}
            for member in sorted(m for m in members if not m.startswith("_")):
                yield line(f"{name}.{member}", getattr(value, member, None))


def test_the_public_surface_is_the_promised_one():
    """Lines may be added to the file, and parameters to a line. Nothing may go."""
    promised = (ROOT / "tests" / "public_api.txt").read_text(encoding="utf-8").splitlines()
    assert list(public_surface()) == promised


def test_every_public_name_is_in_the_reference():
    reference = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "docs" / "api").glob("*.md"))
    listed = set(
        re.findall(r"(?:auto\w+:: qiskit_qdisc\.|py:data:: )(\w+)$", reference, re.MULTILINE)
    )
    assert listed == set(qiskit_qdisc.__all__) - {"__version__"}


def test_importing_and_solving_load_no_extra():
    code = f"""
import sys
from qiskit_qdisc import naimark_circuit, optimal_povm
print(naimark_circuit(optimal_povm(["0", "+", "r"])).num_qubits)
print([name for name in (*{EXTRAS}, "scipy.stats", "scipy.optimize") if name in sys.modules])
"""
    assert run_python(code) == "2\n[]\n"


@pytest.mark.parametrize(
    ("call", "extra"),
    [
        ("closed_form(['0'])", "symbolic"),
        ("plot_bloch(optimal_povm(['0']))", "plot"),
        ("cli.backends.find_backend('FakeFez')", "ibm"),
    ],
)
def test_a_missing_extra_is_named(call, extra):
    code = f"""
import sys
sys.modules.update(dict.fromkeys({EXTRAS}))
import qiskit_qdisc.__main__
from qiskit_qdisc import *
try:
    qiskit_qdisc.{call}
except ImportError as error:
    print(error)
"""
    assert f"qiskit-qdisc[{extra}]" in run_python(code)
