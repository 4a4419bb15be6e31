"""Backends and jobs by name, for the command line. IBM's client alone handles the account."""

from __future__ import annotations

from difflib import get_close_matches
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from .._support import import_extra
from ..devices import Job, wait
from ..experiment import AnyResult, analyze


def find_backend(name: str) -> BackendV2 | None:
    """Aer (as None), a fake device such as FakeFez or fake_fez, or a real one such as ibm_fez."""
    if name.lower() in ("aer", "aer_simulator"):
        return None
    if name.lower().startswith("ibm"):
        return _from_service(f"backend {name!r}", lambda service: service.backend(name))
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm", "--backend")
    fakes = {_key(n): n for n in dir(provider) if n.startswith("Fake") and "Provider" not in n}
    if name.lower().startswith("fake") and _key(name) in fakes:
        return getattr(provider, fakes[_key(name)])()
    near = get_close_matches(_key(name), fakes, n=1) or ["fez"]
    raise ValueError(
        f"Unknown backend {name!r}. Name a fake device such as {fakes[near[0]]}, "
        "or a real one, whose name starts with ibm."
    )


def fetch_result(job_id: str) -> AnyResult:
    """Analyse an earlier IBM job, waiting for it if need be."""
    job = _from_service(f"job {job_id!r}", lambda service: service.job(job_id))
    return await_result(job)


def await_result(job: Job) -> AnyResult:
    """Wait for a job of IBM's, with advice that fits the command line."""
    result = wait(job, lambda job_id: f"To fetch it later: qdisc --job {job_id}")
    return analyze(result, job_id=job.job_id())


def _key(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "").removeprefix("fake").removesuffix("v2")


def _from_service(wanted: str, ask: Any) -> Any:
    runtime = import_extra("qiskit_ibm_runtime", "ibm", f"Reaching {wanted}")
    try:
        return ask(runtime.QiskitRuntimeService())
    except (QiskitError, OSError) as error:
        # Only the kind of error is repeated: the client's own text may quote the account.
        raise ValueError(
            f"Could not get {wanted} from IBM ({type(error).__name__}). Check the name, and that "
            "you have saved an account with QiskitRuntimeService.save_account."
        ) from None
