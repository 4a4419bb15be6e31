"""What a user's file holds, before it is judged like any other input."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..._support import warn
from ..reading import AmbiguousVectorError, Repairs, check_bloch_vectors, check_ensemble, check_gram
from ..state_stores import CheckedEnsemble

_ROLES = {
    "states": ("states", "state", "rho", "rhos", "matrices"),
    "kets": ("kets", "psi", "psis"),
    "bloch": ("bloch", "bloch_vectors"),
    "gram": ("gram",),
    "priors": ("priors", "prior", "p", "probs", "probability", "probabilities"),
    "labels": ("labels", "label", "names", "name"),
}
FORMS = ("states", "kets", "bloch", "gram")


def role_of(name: str) -> str | None:
    """What a variable, key or column of this name holds."""
    return next((role for role, names in _ROLES.items() if name.strip().lower() in names), None)


def by_role(named: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entries whose names say what they are, and the others."""
    known: dict[str, Any] = {}
    others = {}
    for name, value in named.items():
        if (role := role_of(name)) is None:
            others[name] = value
        elif role in known or (role in FORMS and known.keys() & FORMS):
            raise ValueError(f"{name!r} repeats what another entry holds. Keep one of them.")
        else:
            known[role] = value
    return known, others


def warn_of_unread(names: Iterable[str]) -> None:
    """A misspelt name must not pass for equal priors."""
    if listed := ", ".join(f"{name!r:.40}" for name in list(names)[:8]):
        warn(f"Not read from the file: {listed}. If priors or labels are meant, name them so.")


class Found(NamedTuple):
    states: Any
    form: str = "states"
    """One of ``FORMS``. Among ``"kets"``, a real 3-vector is a qutrit's."""
    priors: Any = None
    labels: Any = None

    def check(self) -> CheckedEnsemble:
        if self.form in ("bloch", "gram"):
            read = check_bloch_vectors if self.form == "bloch" else check_gram
            return read(self.states, self.priors, self.labels)
        repairs = Repairs(remedy="Correct it in the file.")
        try:
            found = check_ensemble(
                self.states, self.priors, self.labels, repairs, 3 if self.form == "kets" else None
            )
        except AmbiguousVectorError:
            raise ValueError(
                "Real 3-vectors could be Bloch vectors or a qutrit's kets. Save them in a .npz, "
                ".mat "
                'or JSON file under the name "bloch" or "kets".'
            ) from None
        repairs.report()
        return found
