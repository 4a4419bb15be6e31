"""Simplify formulas near one point of the parameters, within a time budget.

A formula may depend on signs: √(x²) is x or −x. Each sign is taken as it is at the point, and is
recorded as an inequality. Together these describe a region in which the formulas hold.

A step may take ``STEP_SECONDS``, and all together ``BUDGET_SECONDS``. A step that runs out of time
leaves its expression unsimplified, which is longer but equally exact.
"""

import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp

from ...._support import NEGLIGIBLE
from .deadline import within

BUDGET_SECONDS = 20.0
STEP_SECONDS = 3.0
# The decimal digits of numerical evaluation. Long formulas lose many to cancellation.
DIGITS = 30


class Simplifier:
    """Simplifies near ``point``, which maps each symbol to a number. The budget starts at once.

    Attributes:
        conditions: The inequalities that the results so far rely on. Some may be just ``true``.
    """

    def __init__(self, point: dict[Any, Any]) -> None:
        self._point = point
        self._deadline = time.monotonic() + BUDGET_SECONDS
        self.conditions: list[Any] = []

    def value(self, expression: Any) -> float:
        """The real value at the point."""
        return float(sp.re(substitute(expression, self._point).evalf(DIGITS)))

    def is_real(self, expression: Any) -> bool:
        """Whether the value at the point is real."""
        return bool(substitute(expression, self._point).evalf(DIGITS).is_real)

    def real_part(self, expression: Any) -> Any:
        """The real part, in sines and cosines."""
        by_definition = (expression + expression.conjugate()) / 2
        # Tried even after the budget: with imaginary units left, inequalities cannot be evaluated.
        return within(STEP_SECONDS, lambda: sp.expand(expression).as_real_imag()[0], by_definition)

    def simplify(self, expression: Any) -> Any:
        """The shortest of a few equal forms."""
        if expression.is_Atom:
            return expression
        shorter = self._attempt(lambda: _normal_unless_long(expression), None)
        if shorter is None:
            return expression
        return self._attempt(lambda: _with_trig_shortened(shorter), shorter)

    def sqrt(self, radicand: Any) -> Any:
        """The square root, with perfect squares taken out under the sign they have at the point."""
        root, signs = self._attempt(lambda: self._split_root(radicand), (sp.sqrt(radicand), []))
        self.conditions += signs
        return root

    def require(self, expression: Any) -> None:
        """Record that ``expression`` ≥ 0, as simple conditions on its factors if possible."""
        if not expression.is_number:
            whole = [sp.Ge(expression, 0, evaluate=False)]
            self.conditions += self._attempt(lambda: self._signs(_factored(expression)), whole)

    def _attempt(self, compute: Callable[[], Any], fallback: Any) -> Any:
        return within(min(STEP_SECONDS, self._deadline - time.monotonic()), compute, fallback)

    def _split_root(self, radicand: Any) -> tuple[Any, list[Any]]:
        """The root with its square factors taken out, and the signs that this assumes."""
        factored = _factored(radicand)
        if factored.is_number:
            return sp.sqrtdenest(sp.sqrt(factored)), []
        forms = [factored]
        if factored.has(sp.cos):
            # Half angles can reveal a square: cos x = 1 − 2 sin²(x/2) = 2 cos²(x/2) − 1.
            forms.append(sp.factor(sp.trigsimp(sp.expand(factored))))
            for sign, function in ((1, sp.sin), (-1, sp.cos)):
                halved = {
                    c: sign * (1 - 2 * function(c.args[0] / 2) ** 2) for c in factored.atoms(sp.cos)
                }
                forms.append(sp.factor(factored.xreplace(halved)))
        best = min(forms, key=lambda form: sp.count_ops(_square_free(form)))
        root = sp.sqrt(_square_free(best))
        signs = []
        for base, n in _factors(best):
            # The root of baseⁿ has the factor |base|^(n // 2). The sign matters if that is odd.
            if n // 2 % 2 and abs(self.value(base)) > NEGLIGIBLE:
                base *= 1 if self.value(base) > 0 else -1
                signs.append(_inequality(base, strict=False))
            elif n // 2 % 2:
                base = sp.Abs(base)
            root *= base ** (n // 2)
        return root, signs

    def _signs(self, product: Any) -> list[Any]:
        """Conditions for ``product`` ≥ 0: that each factor keeps the sign it has at the point.

        Factors that vanish at the point have no sign there, and share one condition.
        """
        signs = []
        sign = 1
        vanishing_odd = vanishing_even = sp.Integer(1)
        for base, n in _factors(product):
            value = self.value(base)
            vanishes = abs(value) < NEGLIGIBLE and not base.is_number
            if vanishes and n % 2:
                vanishing_odd *= base
            elif vanishes:
                vanishing_even *= base**2
            elif n % 2:
                base_sign = 1 if value > 0 else -1
                sign *= base_sign
                signs.append(_inequality(base_sign * base, strict=n < 0))
            elif n < 0:
                signs.append(sp.Ne(base, 0))
        # A square matters only where it alone keeps the product from being negative.
        if sign < 0 and vanishing_odd == 1:
            return [*signs, _inequality(-vanishing_even, strict=False)]
        return [*signs, _inequality(sign * vanishing_odd, strict=False)]


def substitute(expression: Any, mapping: dict[Any, Any]) -> Any:
    """Like ``xreplace``, but visit a repeated part only once. Unsimplified formulas have many."""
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
    """The normal form, which reveals zeros and cancellations, unless it is over twice as long."""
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


# This is the slowest step, and a derivation meets the same expression several times.
@lru_cache(maxsize=256)
def _with_trig_shortened(expression: Any) -> Any:
    if not expression.has(sp.sin, sp.cos):
        return expression
    return min(expression, sp.trigsimp(expression), key=sp.count_ops)


def _factors(product: Any) -> list[tuple[Any, int]]:
    """The pairs (base, n) of a product of integer powers."""
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return [(base, int(n)) if n.is_Integer else (base**n, 1) for base, n in pairs]


def _square_free(product: Any) -> Any:
    return sp.Mul(*(base ** (n % 2) for base, n in _factors(product)))


def _inequality(expression: Any, *, strict: bool) -> Any:
    """``expression`` ≥ 0 (or > 0), or ``true`` if that does not restrict the symbols."""
    if expression.is_number:
        return sp.true
    # If symbols occur only in sines and cosines, interval arithmetic may prove the inequality.
    ranges = {function: sp.AccumBounds(-1, 1) for function in expression.atoms(sp.sin, sp.cos)}
    if not expression.xreplace(dict.fromkeys(ranges, sp.pi)).free_symbols:
        bounds = expression.xreplace(ranges)
        if isinstance(bounds, sp.AccumBounds) and (
            bounds.min > 0 or (bounds.min == 0 and not strict)
        ):
            return sp.true
    # For legibility, negative terms go to the right side, and so does a bare number.
    terms = sp.Add.make_args(expression)
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    relation = (sp.Gt if strict else sp.Ge)(expression + right, right)
    return relation.reversed if relation.is_Relational and relation.lhs.is_number else relation
