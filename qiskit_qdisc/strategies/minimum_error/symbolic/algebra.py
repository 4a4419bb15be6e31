"""Simplification near one point, on a time budget, which records the signs that it relies on."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar

import sympy as sp

from .deadline import within

BUDGET_SECONDS = 20.0
STEP_SECONDS = 3.0
ZERO = 1e-12

T = TypeVar("T")


class Algebra:
    """Every method is exact. When time runs out, results are only left longer."""

    def __init__(self, point: dict[Any, Any]) -> None:
        self._point = point
        self._ends = time.monotonic() + BUDGET_SECONDS
        self.conditions: list[Any] = []

    def value(self, expression: Any) -> float:
        """The real value at the point."""
        return float(sp.re(substitute(expression, self._point).evalf(30)))

    def is_real(self, expression: Any) -> bool:
        """Whether the value at the point is real."""
        return bool(substitute(expression, self._point).evalf(30).is_real)

    def real_part(self, expression: Any) -> Any:
        """The real part, in sines and cosines."""
        plain = (expression + expression.conjugate()) / 2
        # Tried even after the budget: with imaginary units left, inequalities cannot be evaluated.
        return within(STEP_SECONDS, lambda: sp.expand(expression).as_real_imag()[0], plain)

    def tidy(self, expression: Any) -> Any:
        """The shortest of a few equal forms."""
        if expression.is_Atom:
            return expression
        factored = self._attempt(lambda: _normal_unless_long(expression), None)
        if factored is None:
            return expression
        return self._attempt(lambda: _with_trig_shortened(factored), factored)

    def sqrt(self, radicand: Any) -> Any:
        """The square root, with perfect squares taken out under the sign they have at the point."""
        plain: tuple[Any, list[Any]] = sp.sqrt(radicand), []
        root, signs = self._attempt(lambda: self._split_root(radicand), plain)
        self.conditions += signs
        return root

    def require(self, expression: Any) -> None:
        """Record that ``expression`` ≥ 0, as simple conditions on its factors if possible."""
        if not expression.is_number:
            whole = [sp.Ge(expression, 0, evaluate=False)]
            self.conditions += self._attempt(lambda: self._signs(_factored(expression)), whole)

    def _attempt(self, compute: Callable[[], T], fallback: T) -> T:
        return within(min(STEP_SECONDS, self._ends - time.monotonic()), compute, fallback)

    def _split_root(self, radicand: Any) -> tuple[Any, list[Any]]:
        factored = _factored(radicand)
        if factored.is_number:
            return sp.sqrtdenest(sp.sqrt(factored)), []
        forms = [factored]
        if cosines := factored.atoms(sp.cos):
            forms.append(sp.factor(sp.trigsimp(sp.expand(factored))))
            for sign, wave in ((1, sp.sin), (-1, sp.cos)):
                halved = {c: sign * (1 - 2 * wave(c.args[0] / 2) ** 2) for c in cosines}
                forms.append(sp.factor(factored.xreplace(halved)))
        insides = [sp.Mul(*(base ** (n % 2) for base, n in _factors(form))) for form in forms]
        best = min(range(len(forms)), key=lambda i: sp.count_ops(insides[i]))
        root, signs = sp.sqrt(insides[best]), []
        for base, n in _factors(forms[best]):
            if n // 2 % 2 and abs(self.value(base)) > ZERO:
                base *= 1 if self.value(base) > 0 else -1
                signs += _inequality(base, strict=False)
            elif n // 2 % 2:
                base = sp.Abs(base)
            root *= base ** (n // 2)
        return root, signs

    def _signs(self, product: Any) -> list[Any]:
        """Each factor keeps its sign at the point. Those that vanish there stay together."""
        if product == 0:
            return []
        signs, sign, odd, even = [], 1, sp.Integer(1), sp.Integer(1)
        for base, n in _factors(product):
            value = self.value(base)
            if abs(value) < ZERO and not base.is_number:
                odd, even = (odd * base, even) if n % 2 else (odd, even * base**2)
            elif n % 2:
                sign *= 1 if value > 0 else -1
                signs += _inequality(base if value > 0 else -base, strict=n < 0)
            elif n < 0:
                signs.append(sp.Ne(base, 0))
        # A square matters only where it alone keeps the product from being negative.
        rest = sign * odd * (even if sign < 0 and odd == 1 else 1)
        return signs + _inequality(rest, strict=False)


def substitute(expression: Any, mapping: dict[Any, Any]) -> Any:
    """``xreplace`` that visits a shared part once, which unsimplified formulas are full of."""
    done = dict(mapping)

    def visit(node: Any) -> Any:
        if node not in done:
            args = tuple(map(visit, node.args))
            changed = any(new is not old for new, old in zip(args, node.args, strict=True))
            options = {"evaluate": False} if getattr(node, "is_Relational", False) else {}
            done[node] = node.func(*args, **options) if changed else node
        return done[node]

    return visit(expression)


def _normal_unless_long(expression: Any) -> Any:
    """The normal form, which shows zeros and cancellations, at up to twice the length."""
    factored = _factored(expression)
    return factored if sp.count_ops(factored) <= 2 * sp.count_ops(expression) else expression


def _factored(expression: Any) -> Any:
    """A normal form: numbers expanded, and all else factored with sin² written as 1 − cos²."""
    if expression.is_number:
        return sp.expand(sp.radsimp(sp.expand(expression)))
    numerator, denominator = map(_expanded, sp.fraction(sp.together(expression)))
    if not denominator.free_symbols:
        return sp.factor(sp.expand(numerator * sp.radsimp(1 / denominator)))
    return sp.factor(numerator / denominator)


def _expanded(expression: Any) -> Any:
    expanded = sp.expand(sp.expand_trig(expression))
    even = {
        power: power.base ** (power.exp % 2)
        * (1 - sp.cos(power.base.args[0]) ** 2) ** (power.exp // 2)
        for power in expanded.atoms(sp.Pow)
        if isinstance(power.base, sp.sin) and power.exp.is_Integer and power.exp > 1
    }
    return sp.expand(expanded.xreplace(even))


def _with_trig_shortened(expression: Any) -> Any:
    if not expression.has(sp.sin, sp.cos):
        return expression
    return min(expression, sp.trigsimp(expression), key=sp.count_ops)


def _factors(product: Any) -> list[tuple[Any, int]]:
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return [(base, int(n)) if n.is_Integer else (base**n, 1) for base, n in pairs]


def _inequality(expression: Any, *, strict: bool) -> list[Any]:
    """``expression`` ≥ 0 (or > 0), unless that is true everywhere."""
    if expression.is_number:
        return []
    waves = {wave: sp.AccumBounds(-1, 1) for wave in expression.atoms(sp.sin, sp.cos)}
    if not expression.xreplace(dict.fromkeys(waves, sp.pi)).free_symbols:
        bounds = expression.xreplace(waves)
        if isinstance(bounds, sp.AccumBounds) and (
            bounds.min > 0 or (bounds.min == 0 and not strict)
        ):
            return []
    terms = sp.Add.make_args(expression)
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    relation = (sp.Gt if strict else sp.Ge)(expression + right, right)
    return [relation.reversed if relation.is_Relational and relation.lhs.is_number else relation]
