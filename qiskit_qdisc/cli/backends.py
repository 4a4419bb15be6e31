"""Find the backend or the job that the command names. IBM's client alone handles the account."""

from difflib import get_close_matches
from typing import Any, Literal

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from .._support import import_extra


def find_backend(name: str) -> BackendV2 | None:
    """Aer (as None), a fake device such as FakeFez or fake_fez, or a real one such as ibm_fez."""
    if name.lower() in ("aer", "aer_simulator"):
        return None
    if name.lower().startswith("ibm"):
        return fetch_from_ibm("backend", name)
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm", "--backend")
    fakes = {
        _normalised(fake): fake
        for fake in dir(provider)
        if fake.startswith("Fake") and "Provider" not in fake
    }
    if name.lower().startswith("fake") and _normalised(name) in fakes:
        return getattr(provider, fakes[_normalised(name)])()
    similar = get_close_matches(_normalised(name), fakes, n=1) or ["fez"]
    raise ValueError(
        f"Unknown backend {name!r}. Name a fake device such as {fakes[similar[0]]}, "
        "or a real one, whose name starts with ibm."
    )


def _normalised(name: str) -> str:
    # FakeManilaV2, fake_manila and fake-manila all become "manila".
    return name.lower().replace("_", "").replace("-", "").removeprefix("fake").removesuffix("v2")


def fetch_from_ibm(kind: Literal["backend", "job"], name: str) -> Any:
    """A backend by its name, or an earlier job by its id, through the user's saved account."""
    runtime = import_extra("qiskit_ibm_runtime", "ibm", f"Reaching {kind} {name!r}")
    try:
        return getattr(runtime.QiskitRuntimeService(), kind)(name)
    except (QiskitError, OSError) as error:
        # Only the kind of error is repeated: the client's own text may quote the account.
        raise ValueError(
            f"Could not get {kind} {name!r} from IBM ({type(error).__name__}). Check the name, "
            "and that you have saved an account with QiskitRuntimeService.save_account."
        ) from None
