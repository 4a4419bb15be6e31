"""What the readers of users' files share: the names that they recognise, and their result.

The *role* of a variable, a key or a column is what it holds, judged by its name: the priors, the
labels, or the states in one of the ``FORMS``.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..._support import warn
from ..reading import AmbiguousVectorError, Repairs, check_bloch_vectors, check_ensemble, check_gram
from ..state_stores import CheckedEnsemble

FORMS = ("states", "kets", "bloch", "gram")
_ROLES = {
    **dict.fromkeys(["states", "state", "rho", "rhos", "matrices"], "states"),
    **dict.fromkeys(["kets", "psi", "psis"], "kets"),
    **dict.fromkeys(["bloch", "bloch_vectors"], "bloch"),
    "gram": "gram",
    **dict.fromkeys(["priors", "prior", "p", "probs", "probability", "probabilities"], "priors"),
    **dict.fromkeys(["labels", "label", "names", "name"], "labels"),
}


def role_of(name: str) -> str | None:
    """The role of an entry of this name, or None if the name is not recognised."""
    return _ROLES.get(name.strip().lower())


def by_role(entries: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The recognised entries by their roles, and the other entries by their names."""
    recognised: dict[str, Any] = {}
    for name, value in entries.items():
        if role := role_of(name):
            if role in recognised or (role in FORMS and recognised.keys() & FORMS):
                raise ValueError(f"{name!r} repeats what another entry holds. Keep one of them.")
            recognised[role] = value
    return recognised, {name: value for name, value in entries.items() if not role_of(name)}


def warn_of_unread(names: Iterable[str]) -> None:
    """Name the entries that were ignored, so that misspelt priors do not pass for equal ones."""
    if listed := ", ".join(f"{name!r:.40}" for name in list(names)[:8]):
        warn(f"Not read from the file: {listed}. If priors or labels are meant, name them so.")


class FileContents(NamedTuple):
    """The contents of a user's file, not yet checked.

    Attributes:
        states: As ``Ensemble`` takes them, or its ``from_bloch`` or ``from_gram``.
        form: One of ``FORMS``. ``"kets"`` is like ``"states"``, but real 3-vectors are qutrits.
        priors: None if the file has none.
        labels: None if the file has none.
    """

    states: Any
    form: str
    priors: Any
    labels: Any

    def check(self) -> CheckedEnsemble:
        """Check the contents like any other input, and report the repairs."""
        if self.form == "bloch":
            return check_bloch_vectors(self.states, self.priors, self.labels)
        if self.form == "gram":
            return check_gram(self.states, self.priors, self.labels)
        repairs = Repairs(remedy="Correct it in the file.")
        dim = {"states": None, "kets": 3}[self.form]
        try:
            ensemble = check_ensemble(self.states, self.priors, self.labels, repairs, dim)
        except AmbiguousVectorError:
            raise ValueError(
                "Real 3-vectors could be Bloch vectors or a qutrit's kets. Save them in a .npz, "
                '.mat or JSON file under the name "bloch" or "kets".'
            ) from None
        repairs.report()
        return ensemble
