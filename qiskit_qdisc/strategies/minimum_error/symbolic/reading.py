"""Read the arguments of ``closed_form`` as exact priors and Bloch vectors.

The ensemble is validated numerically at the point ``at``, by the same reader as everywhere else.
For the exact form, each symbol is replaced by a real one, and each float by the simple number that
it approximates, such as 1/3 or √2/2.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.physics.quantum import StateBase, represent

from ...._support import NEGLIGIBLE, real_number
from ....quantum_info import (
    Ensemble,
    Repairs,
    StateNames,
    checked,
    list_priors,
    list_states,
    name_state,
    read_ensemble,
    read_state,
    read_table,
    row_names,
)
from .algebra import DIGITS, Simplifier

MAX_STATES = 64

# A float is taken for a simple number if it is this close, which is a few units in its last place.
FLOAT_ERROR = 2e-15
# The largest denominators of a simple fraction, and of a simple angle as a fraction of π.
MAX_DENOMINATOR = 10_000
MAX_ANGLE_DENOMINATOR = 32


class ExactEnsemble(NamedTuple):
    """An ensemble of N qubit states, as formulas in real symbols.

    Attributes:
        priors: N expressions.
        bloch_vectors: N matrices of shape (3, 1).
        ensemble: The numeric ensemble at the point.
        simplifier: Simplifies near that point, and has the conditions that reading has assumed.
        originals: The user's symbol for each real symbol that replaced one.
    """

    priors: list[Any]
    bloch_vectors: list[Any]
    ensemble: Ensemble
    simplifier: Simplifier
    originals: dict[Any, Any]


def read_problem(states: Any, priors: Any, at: Mapping[Any, Any] | None) -> ExactEnsemble:
    """Validate at the point ``at``, as the numeric solver would, and keep everything exact."""
    keys = row_names(states)
    if _is_table_of_numbers(states):
        states = Ensemble(states)
    if isinstance(states, Ensemble):
        checked(states).qubits("closed_form")
        items, labels = list(states.matrices), checked(states).labels
        priors = states.priors if priors is None else priors
    else:
        items, labels = list_states(states)
    if len(items) > MAX_STATES:
        raise ValueError(f"closed_form takes up to {MAX_STATES} states, not {len(items):,}.")
    matrices = [_exact_state(item, name_state(j, labels)) for j, item in enumerate(items)]
    if priors is None:
        priors = [sp.Rational(1, len(items))] * len(items)
    listed = np.array(
        list_priors(priors, StateNames(len(items), labels, keys)), dtype=object
    ).ravel()
    weights = [_exact(value, f"prior {j}") for j, value in enumerate(listed)]

    values = _read_point(sp.Tuple(*matrices, *weights).free_symbols, at)
    repairs = Repairs(remedy="Normalise it, as with ket / ket.norm(), or choose another point.")
    ensemble = read_ensemble(
        [_evaluate(matrix, values) for matrix in matrices],
        _evaluate(sp.Matrix(weights), values).ravel(),
        labels,
        repairs,
    )
    repairs.report()
    checked(ensemble).qubits("closed_form")

    real = {s: s if s.is_real else sp.Dummy(s.name, real=True) for s in values}
    simplifier = Simplifier({real[symbol]: value for symbol, value in values.items()})
    weights = [_without_floats(sp.re(w) if w.is_number else w.xreplace(real)) for w in weights]
    if all(weight.is_number for weight in weights):
        weights = [sp.Max(weight, 0) for weight in weights]
    total = simplifier.simplify(sp.Add(*weights))
    # Priors that are free symbols are taken to sum to 1, which keeps the formulas short.
    free = all(w.is_Symbol for w in weights) and len(set(weights)) == len(weights)
    if not free or abs(simplifier.value(total) - 1) > NEGLIGIBLE:
        weights = [simplifier.simplify(weight / total) for weight in weights]
    vectors = [
        _bloch_vector(matrix, numeric, real, simplifier)
        for matrix, numeric in zip(matrices, ensemble.bloch_vectors, strict=True)
    ]
    return ExactEnsemble(weights, vectors, ensemble, simplifier, {v: k for k, v in real.items()})


def _is_table_of_numbers(states: Any) -> bool:
    """Whether ``states`` is a table with named columns, and holds none of SymPy's expressions."""
    table = read_table(states)
    if table is None or not table.axes[1].is_named:
        return False
    return not any(isinstance(cell, sp.Basic) for row in table.values for cell in row)


def _exact_state(state: Any, name: str) -> Any:
    """A ket or a density matrix as a SymPy matrix. ``name`` stands for it in errors."""
    if isinstance(state, sp.Expr) and state.atoms(StateBase):
        state = represent(state, nqubits=1)
    if isinstance(state, sp.MatrixBase | sp.NDimArray):
        state = state.tolist()
    if isinstance(state, list | tuple | np.ndarray):
        entries = np.array(state, dtype=object)
        read_state(np.zeros(entries.shape), name)  # checks the shape alone
    else:
        entries = read_state(state, name)
    if entries.size > 4:
        raise ValueError(
            f"closed_form is for single-qubit states, and {name} is larger. Use optimal_povm."
        )
    matrix = sp.ImmutableMatrix([_exact(value, name) for value in entries.ravel()])
    return matrix.reshape(2, 2) if entries.shape == (2, 2) else matrix


def _exact(value: Any, name: str) -> Any:
    try:
        expression = sp.sympify(
            value.item() if isinstance(value, np.generic) else value, strict=True
        )
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr):
        raise TypeError(f"{name} holds {value!r:.60}, which is no number or SymPy expression.")
    if unknown := expression.atoms(AppliedUndef):
        raise ValueError(f"{name} holds the undefined {unknown.pop()}. Use a symbol in its place.")
    return expression


def _without_floats(expression: Any) -> Any:
    """Each float as the number it stands for, or else as the decimal that is written."""
    floats = {x: float(x) for x in expression.atoms(sp.Float)}
    return expression.xreplace({x: _recognise(v, sp.Rational(repr(v))) for x, v in floats.items()})


def _recognise(number: float, otherwise: Any = None) -> Any:
    """``number`` as a simple fraction, its root or a simple angle's cosine, else ``otherwise``."""

    def near(value: float, denominator: int) -> Any:
        return sp.Rational(Fraction(value).limit_denominator(denominator))

    guesses = (
        near(number, MAX_DENOMINATOR),
        int(np.sign(number)) * sp.sqrt(near(number * number, MAX_DENOMINATOR)),
        sp.cos(sp.pi * near(np.arccos(np.clip(number, -1, 1)) / np.pi, MAX_ANGLE_DENOMINATOR)),
    )
    return next((guess for guess in guesses if abs(float(guess) - number) < FLOAT_ERROR), otherwise)


# The value of each symbol. A key of ``at`` is the symbol itself or its name.
def _read_point(symbols: set[Any], at: Mapping[Any, Any] | None) -> dict[Any, Any]:
    if at is not None and not isinstance(at, Mapping):
        raise TypeError(f"at must be a dict from symbol to number, not {type(at).__name__}.")
    given = at or {}
    by_name = {str(key): value for key, value in given.items()}
    missing = sorted(str(symbol) for symbol in symbols if str(symbol) not in by_name)
    if missing:
        example = ", ".join(f"{name}: ..." for name in missing)
        raise ValueError(
            f"at has no value for {', '.join(missing)}. The formula depends on the region, so give "
            f"a point in it: at={{{example}}}."
        )
    point = {}
    for symbol in symbols:
        value = given.get(symbol, by_name[str(symbol)])
        if isinstance(value, sp.Expr) and not (value.is_number and value.is_real):
            raise ValueError(f"at[{symbol}] must be a real number, not {value}.")
        number = real_number(value, f"at[{symbol}]")
        if (symbol.is_nonnegative and number < 0) or (symbol.is_nonpositive and number > 0):
            raise ValueError(
                f"at[{symbol}] is {value}, against the sign that the symbol was declared with."
            )
        point[symbol] = sp.Float(number, DIGITS)
    return point


def _evaluate(matrix: Any, values: dict[Any, Any]) -> Any:
    numbers = matrix.xreplace(values).evalf()
    entries = [complex(x) if x.is_finite else np.nan for x in numbers]
    return np.array(entries, dtype=complex).reshape(numbers.shape)


def _bloch_vector(state: Any, numeric: Any, real: dict[Any, Any], simplifier: Simplifier) -> Any:
    """The exact Bloch vector of a ket or a density matrix, in the symbols that ``real`` maps to."""
    if state.has(sp.Float) and not state.free_symbols:
        # Floats are easier to recognise in the numeric Bloch vector than in the ket or the matrix.
        components = [_recognise(x) for x in numeric.tolist()]
        if None not in components:
            return sp.Matrix(components)
    state = _without_floats(state).xreplace(real)
    # SymPy cannot see that sqrt(1 - x**2) is real, so such parts get real stand-ins for a moment.
    stand_ins = {
        part: sp.Dummy(real=True)
        for part in state.atoms(sp.Pow, sp.Function)
        if part.free_symbols
        and not part.is_real
        and not part.has(sp.I)
        and simplifier.is_real(part)
    }
    for part in stand_ins:
        if part.is_Pow and not part.exp.is_integer:
            simplifier.require(part.base)
    state = state.xreplace(stand_ins)
    rho = state if state.is_square else state * state.H
    parts = (
        rho.trace(),
        rho[0, 1] + rho[1, 0],
        sp.I * (rho[0, 1] - rho[1, 0]),
        rho[0, 0] - rho[1, 1],
    )
    back = {dummy: part for part, dummy in stand_ins.items()}
    trace, *axes = (simplifier.real_part(part).xreplace(back) for part in parts)
    vector = sp.Matrix([simplifier.simplify(axis / trace) for axis in axes])
    if not state.is_square:
        return vector
    length = simplifier.simplify(vector.dot(vector))
    if length.is_number and simplifier.value(length) > 1:  # a typed rounding, repaired as usual
        return vector / sp.sqrt(length)
    simplifier.require(1 - length)
    return vector
