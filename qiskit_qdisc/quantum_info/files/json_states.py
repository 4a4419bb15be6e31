"""Read states that a user has written as JSON.

There are four layouts:

- the states alone, as a list or as a dict from label to state, which may have ``"priors"`` too;
- a dict of fields, such as ``{"states": [...], "priors": [...], "labels": [...]}``;
- a list of records, such as ``[{"label": "a", "state": "0", "prior": 0.5}, ...]``;
- the rows of a table, such as ``[{"x": 0, "y": 0, "z": 1}, ...]``, with a CSV file's columns.

A number may be text, such as ``"1/2"``, ``"50%"`` or ``"0.5+0.5j"``. A complex number or array may
be a dict of its real and imaginary parts.
"""

import json
import re
from collections import Counter
from itertools import product
from typing import Any

from ..._support import written_complex
from ..reading import (
    FORMS,
    Contents,
    is_label,
    read_numbers,
    read_state_table,
    role_of,
    warn_of_unread,
)
from .contents import by_role


def from_json(document: str) -> Contents:
    """The states, priors and labels in the text of a JSON file."""
    try:
        content = json.loads(document, object_pairs_hook=_without_repeats)
        if not _has_states_by_label(content) and (table := read_state_table(content)) is not None:
            return table
        fields, unread = by_role(_fields(content))
        warn_of_unread(list(unread))
        [form] = fields.keys() & FORMS
        states = _states(fields[form])
        return Contents(states, form, _priors(fields.get("priors")), fields.get("labels"))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"It is not valid JSON: {error}. Correct that place; a complex number needs quotes, "
            'as in "0.5+0.5j".'
        ) from None
    except RecursionError:
        raise ValueError("It is nested too deeply to hold states. Give a list of states.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dict. Python's reader would silently drop the first of two equal keys."""
    if len(entries := dict(pairs)) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"The key {repeated!r} stands twice. Give each state its own label.")
    return entries


def _fields(content: Any) -> dict[str, Any]:
    """Any of the first three layouts as a dict of fields, at least one of which has the states."""
    if isinstance(content, list) and content and all(map(_is_record, content)):
        keys = dict.fromkeys(key for record in content for key in record)
        for (j, record), key in product(enumerate(content), keys):
            if key not in record:
                raise ValueError(f"State {j} has no {key!r}, as others do. Add it.")
        return {key: [record[key] for record in content] for key in keys}
    if not isinstance(content, dict):
        return {"states": content}
    if any(_is_field_of_states(key, value) for key, value in content.items()):
        return content
    return {"priors": content.pop("priors", None), "states": content}


def _has_states_by_label(content: Any) -> bool:
    """Whether a field is a dict of states. Labels such as "x" or "a" then name no columns."""
    return isinstance(content, dict) and any(
        isinstance(value, dict) and _is_field_of_states(key, value)
        for key, value in content.items()
    )


def _is_record(item: Any) -> bool:
    return isinstance(item, dict) and any(role_of(key) in FORMS for key in item)


def _is_field_of_states(key: str, value: Any) -> bool:
    """Whether an entry has all the states, and is not one state with a label such as "psi"."""
    if key.lower() not in ("psi", "rho", "state"):
        return role_of(key) in FORMS
    match key.lower(), value:
        case ("rho", [[[*_], *_], *_]) | ("psi" | "state", [[*_], *_]):
            return True  # it is nested more deeply than one matrix, or one ket
        case "state", [_, *_]:
            return all(isinstance(item, str) and is_label(item) for item in value)
    return False


def _states(states: Any) -> Any:
    """The list or dict of states, with their numbers converted."""
    if _is_real_and_imaginary(states):
        return list(_numbers(states, "states"))
    if isinstance(states, dict):
        return {label: _state(state, f"state {label!r}") for label, state in states.items()}
    if isinstance(states, list):
        return [_state(state, f"state {j}") for j, state in enumerate(states)]
    raise ValueError("It holds neither a list nor a dict of states. Give one of those.")


def _state(state: Any, name: str) -> Any:
    """Text in the place of a whole state is a label such as "0", and not a number."""
    return state if isinstance(state, str) else _numbers(state, name)


def _priors(priors: Any) -> Any:
    if isinstance(priors, dict):
        return {label: _numbers(prior, f"prior {label!r}") for label, prior in priors.items()}
    return None if priors is None else _numbers(priors, "priors")


def _is_real_and_imaginary(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() in ({"real", "imag"}, {"re", "im"})


def _numbers(value: Any, name: str) -> Any:
    """A number, or nested lists of numbers, from any of the ways to write them."""
    if isinstance(value, list):
        return [_numbers(item, name) for item in value]
    if _is_real_and_imaginary(value):
        imag, real = (read_numbers(_numbers(value[key], name), name) for key in sorted(value))
        if real.shape != imag.shape:
            raise ValueError(
                f"{name} has real and imaginary parts of different shapes. Make them alike."
            )
        return (real + 1j * imag).tolist()
    # True is no number here, and neither is an integer that a float cannot hold exactly.
    if type(value) is float or (type(value) is int and abs(value) < 2**53):
        return value
    if isinstance(value, str):
        word = re.sub(r"\s", "", value).replace("−", "-")
        if (number := written_complex(word.removesuffix("%"))) is not None:
            return number / 100 if word.endswith("%") else number
    raise ValueError(f'{name} holds {value!r:.40}, which is no number. Write 0.5 or "0.5+0.5j".')
