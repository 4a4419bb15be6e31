"""States that a user has written as JSON."""

from __future__ import annotations

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from ..._support import written_number
from ..reading import is_label, read_numbers
from .found import FORMS, Found, by_role, role_of, warn_of_unread


def from_json(document: str) -> Found:
    """A list or a dict of states, bare or under a key such as ``"states"``."""
    try:
        content = json.loads(document, object_pairs_hook=_without_repeats)
        return _found(content)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"It is not valid JSON: {error}. Correct that place; a complex number needs quotes, "
            'as in "0.5+0.5j".'
        ) from None
    except RecursionError:
        raise ValueError("It is nested too deeply to hold states. Give a list of states.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(named := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"The key {repeated!r} stands twice. Give each state its own label.")
    return named


def _found(content: Any) -> Found:
    records = False
    if isinstance(content, list) and content and all(map(_is_record, content)):
        keys = dict.fromkeys(key for record in content for key in record)
        if lacking := [
            (j, key) for j, record in enumerate(content) for key in keys if key not in record
        ]:
            raise ValueError(
                f"State {lacking[0][0]} has no {lacking[0][1]!r}, as others do. Add it."
            )
        content, records = {key: [record[key] for record in content] for key in keys}, True
    known = {"states": content}
    if records or (
        isinstance(content, dict)
        and any(role_of(key) in FORMS and _holds_many(value, key) for key, value in content.items())
    ):
        known, others = by_role(content)
        warn_of_unread(others)
    elif isinstance(content, dict) and "priors" in content:
        known = {"priors": content.pop("priors"), "states": content}
    form = next(form for form in FORMS if form in known)
    states, priors = known[form], known.get("priors")
    if _is_complex(states):
        states = list(_numbers(states, "states"))
    elif isinstance(states, dict):
        states = {label: _state(state, f"state {label!r}") for label, state in states.items()}
    elif isinstance(states, list):
        states = [_state(state, f"state {j}") for j, state in enumerate(states)]
    else:
        raise ValueError("It holds neither a list nor a dict of states. Give one of those.")
    if isinstance(priors, dict):
        priors = {label: _numbers(prior, f"prior {label!r}") for label, prior in priors.items()}
    elif priors is not None:
        priors = _numbers(priors, "priors")
    return Found(states, form, priors, known.get("labels"))


def _is_record(item: Any) -> bool:
    return isinstance(item, dict) and any(role_of(key) in FORMS for key in item)


def _holds_many(value: Any, key: str) -> bool:
    """Whether it is the collection of states, and not one state that is labelled ``"psi"``."""
    if key.lower() not in ("psi", "rho", "state"):
        return True
    if not isinstance(value, list) or not value:
        return False
    if all(isinstance(item, str) and is_label(item) for item in value):
        return key.lower() == "state"
    return isinstance(value[0], list) and (
        key.lower() != "rho" or isinstance(value[0][:1] and value[0][0], list)
    )


def _is_complex(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() in ({"real", "imag"}, {"re", "im"})


def _state(state: Any, name: str) -> Any:
    return state if isinstance(state, str) else _numbers(state, name)


def _numbers(value: Any, name: str) -> Any:
    """With every number that is written as text, or as its two parts, made a number."""
    if isinstance(value, list):
        return [_numbers(item, name) for item in value]
    if _is_complex(value):
        imag, real = (read_numbers(_numbers(value[key], name), name) for key in sorted(value))
        if real.shape != imag.shape:
            raise ValueError(
                f"{name} has real and imaginary parts of different shapes. Make them alike."
            )
        return (real + 1j * imag).tolist()
    if type(value) is float or (type(value) is int and abs(value) < 2**53):
        return value
    if isinstance(value, str):
        word = re.sub(r"\s", "", value).replace("−", "-")
        if (number := written_number(word.removesuffix("%"))) is not None:
            return number / 100 if word.endswith("%") else number
        with suppress(ValueError):
            return complex(re.sub(r"\*?(im|[iI])(?=\)?$)", "j", word))
    raise ValueError(f'{name} holds {value!r:.40}, which is no number. Write 0.5 or "0.5+0.5j".')
