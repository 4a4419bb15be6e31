"""Wait for a job through outages, without ever losing its id."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from http.client import HTTPException
from typing import TypeVar

from qiskit.primitives import PrimitiveResult

from .interfaces import Job, status_name
from .providers import Advice

# IBM asks not to be polled faster.
MIN_POLL_SECONDS = 0.1
MAX_POLL_SECONDS = 5.0
MAX_RETRY_SECONDS = 60.0
MAX_OUTAGE_SECONDS = 2 * 3600.0
# A refusal or an empty reply can be a server's slip, so it counts once it has been repeated.
REPEATS = 3
_TRY_LATER = (408, 425, 429)
_CONNECTION_ERRORS = (
    "TransportError",
    "RequestsApiError",
    "IonQRetriableError",
    "EndpointConnectionError",
)

T = TypeVar("T")


class _EmptyReply(Exception):
    pass


def wait(job: Job, advice: Advice) -> PrimitiveResult:
    """The job's result. However the wait ends, the user is left with the job's id."""
    job_id = job.job_id()
    recovery = advice(job_id)
    _say(f"Waiting for job {job_id}. {recovery}")

    def download() -> PrimitiveResult:
        if (result := job.result()) is None:
            raise _EmptyReply("the server's reply was empty")
        return result

    try:
        shown, pause = None, MIN_POLL_SECONDS
        while True:
            status = status_name(_persistently(job.status, job_id))
            if status != shown:
                _say(f"Job {job_id}: {status}")
            if status == "DONE":
                return _persistently(download, job_id)
            if status in ("ERROR", "CANCELLED"):
                job.result()  # which raises the provider's own explanation
                raise RuntimeError(f"its status is {status}")
            time.sleep(pause)
            shown, pause = status, min(1.5 * pause, MAX_POLL_SECONDS)
    except KeyboardInterrupt:
        message = f"Stopped waiting for job {job_id}, which is not cancelled. {recovery}"
        _say(message)
        raise KeyboardInterrupt(message) from None
    except Exception as error:
        raise RuntimeError(
            f"Job {job_id} gave no result: {str(error).rstrip('.')}. Unless the job itself failed, "
            f"nothing is lost. {recovery}"
        ) from error


def _persistently(ask: Callable[[], T], job_id: str) -> T:
    """Ask again, at growing intervals, for as long as a failure may pass."""
    waited, pause, refusals = 0.0, 1.0, 0
    while True:
        try:
            answer = ask()
        except Exception as error:
            cause, passing = _diagnose(error)
            refusals = 0 if passing else refusals + 1
            if cause is None or refusals >= REPEATS or waited >= MAX_OUTAGE_SECONDS:
                raise
            if pause < MAX_RETRY_SECONDS or waited % 600 < pause:
                _say(f"Job {job_id}: no answer ({cause}); trying again in {pause:.0f} s")
            time.sleep(pause)
            waited, pause = waited + pause, min(2 * pause, MAX_RETRY_SECONDS)
        else:
            if waited:
                _say(f"Job {job_id}: the server answers again")
            return answer


def _diagnose(error: BaseException | None) -> tuple[str | None, bool]:
    """What kept the server from answering, and whether that is known to pass. None if neither."""
    chain: list[BaseException] = []
    while error is not None and error not in chain:  # clients wrap what their connection raised
        chain.append(error)
        error = error.__cause__ or error.__context__
    for link in chain:
        for holder in (link, getattr(link, "response", None)):
            code = getattr(holder, "status_code", None)
            if isinstance(code, int) and code >= 400:
                return f"HTTP {code}", code >= 500 or code in _TRY_LATER
    for link in chain:
        if isinstance(link, _EmptyReply):
            return "an empty reply", False
        # A proxy's page of HTML fails as JSON.
        if isinstance(
            link, OSError | HTTPException | json.JSONDecodeError
        ) or "json_invalid" in str(link):
            return type(link).__name__, True
        if any(kind.__name__ in _CONNECTION_ERRORS for kind in type(link).__mro__):
            return type(link).__name__, True
    return None, False


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
