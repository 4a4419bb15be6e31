"""What the readers of users' files share: sorting entries by role, and the final check."""

from collections.abc import Mapping
from typing import Any

from ..reading import FORMS, AmbiguousVectorError, Contents, Repairs, check_contents, role_of
from ..state_stores import CheckedEnsemble


def by_role(entries: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The recognised entries by their roles, and the other entries by their names."""
    recognised: dict[str, Any] = {}
    for name, value in entries.items():
        if role := role_of(name):
            if role in recognised or (role in FORMS and recognised.keys() & FORMS):
                raise ValueError(f"{name!r} repeats what another entry holds. Keep one of them.")
            recognised[role] = value
    return recognised, {name: value for name, value in entries.items() if not role_of(name)}


def check_file_contents(contents: Contents) -> CheckedEnsemble:
    """Check the contents like any other input, and report the repairs."""
    repairs = Repairs(remedy="Correct it in the file.")
    try:
        ensemble = check_contents(contents, repairs)
    except AmbiguousVectorError:
        raise ValueError(
            "Real 3-vectors could be Bloch vectors or a qutrit's kets. Save them in a .npz, "
            '.mat or JSON file under the name "bloch" or "kets".'
        ) from None
    repairs.report()
    return ensemble
