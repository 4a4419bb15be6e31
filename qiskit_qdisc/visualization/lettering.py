"""Decide whether Matplotlib can typeset a user's label as mathematics.

Matplotlib reads text between two dollar signs as mathematics, and raises an error only when the
figure is rendered. So a label is typeset only after a trial parse.
"""

# A formula beyond these limits is shown as text. The parser's time grows steeply with the depth of
# the braces, and a formula that is larger, in points, would cover the picture.
MAX_FORMULA_LENGTH = 200
MAX_FORMULA_BRACES = 12
MAX_FORMULA_SIZE = 400

# Bad syntax gives ValueError. The others are not documented, but can come from the recursion of
# the parser (RecursionError is a RuntimeError) or from laying out an empty or enormous part.
_PARSER_ERRORS = (ValueError, RuntimeError, ArithmeticError, LookupError, TypeError)


def is_formula(label: str) -> bool:
    """Whether ``label`` has mathematics in it that parses and is of a reasonable size."""
    from matplotlib.mathtext import MathTextParser

    dollars = label.count("$") - label.count(r"\$")
    too_complex = len(label) > MAX_FORMULA_LENGTH or label.count("{") > MAX_FORMULA_BRACES
    if dollars == 0 or dollars % 2 == 1 or too_complex:
        return False
    try:
        formula = MathTextParser("path").parse(label)
    except _PARSER_ERRORS:
        return False
    return bool(max(formula.width, formula.height) < MAX_FORMULA_SIZE)
