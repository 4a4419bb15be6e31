"""What this package needs of any provider's job, and how it waits for one through outages.

A failed request is repeated at doubling intervals. An outage (no connection, or a server that is
down or busy) is waited out for two hours. A refusal (such as HTTP 404, or an empty reply) ends
the wait the third time. Any other error ends it at once. The user is always told the job's id.
"""

import sys
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from qiskit.exceptions import QiskitError
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .backend_kinds import imported_classes, is_instance
from .providers import PROVIDERS

# IBM asks not to be polled faster.
MIN_POLL_SECONDS = 0.1
# The pauses between polls, and between retries, grow up to these.
MAX_POLL_SECONDS = 5.0
MAX_RETRY_SECONDS = 60.0
MAX_OUTAGE_SECONDS = 2 * 3600.0
# In a long outage, the user is told this often that the wait goes on.
REMINDER_SECONDS = 600
# A refusal can be a slip of the server, so it is believed only after this many in a row.
MAX_REFUSALS = 3
# Request Timeout, Too Early and Too Many Requests: the HTTP codes below 500 that invite a retry.
_TRY_LATER = (408, 425, 429)
# The names of the classes by which clients report an outage without an HTTP status. The first is
# IBM's. None of them is an OSError.
_OUTAGES = {"RequestsApiError", *(name for kind in PROVIDERS.values() for name in kind.outages)}

T = TypeVar("T")


class Job(Protocol):
    """A sampler's job."""

    def job_id(self) -> str: ...

    def status(self) -> object: ...

    def result(self) -> PrimitiveResult: ...

    def done(self) -> bool: ...

    def running(self) -> bool: ...

    def cancelled(self) -> bool: ...

    def in_final_state(self) -> bool: ...

    def cancel(self) -> object: ...


class Sampler(Protocol):
    """A V2 sampler."""

    def run(self, pubs: list[SamplerPub], /) -> Job: ...


def status_name(status: object) -> str:
    """A job's status in capitals, whether it came as text or as a ``JobStatus``."""
    return str(getattr(status, "name", status)).upper()


class StatusJob(BasePrimitiveJob):  # type: ignore[misc]
    """The base of this package's jobs. It derives Qiskit's state queries from ``status``."""

    def done(self) -> bool:
        return status_name(self.status()) == "DONE"

    def running(self) -> bool:
        return status_name(self.status()) == "RUNNING"

    def cancelled(self) -> bool:
        return status_name(self.status()) == "CANCELLED"

    def in_final_state(self) -> bool:
        return status_name(self.status()) in ("DONE", "CANCELLED", "ERROR")


class JobFailedError(RuntimeError):
    """The provider reports that a job will give no result."""


class _EmptyReplyError(RuntimeError):
    pass


# The base classes of what providers' clients raise when asked for a status or a result. This is a
# function because a client may be imported at any time.
def _client_errors() -> tuple[type[Exception], ...]:
    return (
        QiskitError,  # the clients of IBM, IonQ and AQT
        OSError,  # sockets and the requests library
        RuntimeError,
        # The next four come from a client that parses a malformed reply.
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        *imported_classes(
            "http.client.HTTPException",
            "urllib3.exceptions.HTTPError",
            *(path for kind in PROVIDERS.values() for path in kind.errors),
        ),
    )


def wait(job: Job, advice: str) -> PrimitiveResult:
    """The job's result. Its id and the ``advice`` on fetching it later are printed first.

    Raises:
        RuntimeError: If the job failed, or the client could not get its result.
        KeyboardInterrupt: If the user stops waiting. Both errors repeat the id and the advice.
    """
    job_id = job.job_id()
    _say(f"Waiting for job {job_id}. {advice}")

    def download() -> PrimitiveResult:
        if (result := job.result()) is None:
            raise _EmptyReplyError("the server's reply was empty")
        return result

    shown = None
    pause = MIN_POLL_SECONDS
    try:
        while True:
            status = status_name(_with_retries(job.status, job_id))
            if status != shown:
                _say(f"Job {job_id}: {status}")
                shown = status
            if status == "DONE":
                return _with_retries(download, job_id)
            if status in ("ERROR", "CANCELLED"):
                job.result()  # most providers raise their explanation here
                raise RuntimeError(f"its status is {status}")
            time.sleep(pause)
            pause = min(1.5 * pause, MAX_POLL_SECONDS)
    except KeyboardInterrupt:
        message = f"Stopped waiting for job {job_id}, which is not cancelled. {advice}"
        _say(message)
        raise KeyboardInterrupt(message) from None
    except JobFailedError as error:
        raise RuntimeError(f"Job {job_id} gave no result: {error}.") from error
    except _client_errors() as error:
        raise RuntimeError(
            f"Job {job_id} gave no result: {str(error).rstrip('.')}. Unless the job itself failed, "
            f"nothing is lost. {advice}"
        ) from error


def _with_retries(request: Callable[[], T], job_id: str) -> T:
    waited, pause = 0.0, 1.0  # seconds
    refusals = 0
    unrelated = sys.exception()  # the user may be waiting inside an except clause of their own
    while True:
        try:
            answer = request()
        except _client_errors() as error:
            cause, is_outage = _diagnose(error, unrelated)
            refusals = 0 if is_outage else refusals + 1
            if cause is None or refusals >= MAX_REFUSALS or waited >= MAX_OUTAGE_SECONDS:
                raise
            is_reminder_due = waited % REMINDER_SECONDS < pause
            if pause < MAX_RETRY_SECONDS or is_reminder_due:
                _say(f"Job {job_id}: no answer ({cause}); trying again in {pause:.0f} s")
            time.sleep(pause)
            waited += pause
            pause = min(2 * pause, MAX_RETRY_SECONDS)
        else:
            if waited:
                _say(f"Job {job_id}: the server answers again")
            return answer


def _diagnose(
    error: BaseException | None, unrelated: BaseException | None
) -> tuple[str | None, bool]:
    """A few words on why a request failed, and whether that is an outage rather than a refusal.

    The words are None if it is neither, so that asking again would not help.
    """
    # Clients wrap what their connection raised, so the causes are searched, up to ``unrelated``.
    chain: list[BaseException] = []
    while error is not None and error not in (*chain, unrelated):
        chain.append(error)
        error = error.__cause__ or error.__context__
    for link in chain:
        if (code := _http_status(link)) is not None:
            return f"HTTP {code}", code >= 500 or code in _TRY_LATER
    for link in chain:
        if isinstance(link, _EmptyReplyError):
            return "an empty reply", False
        if (
            isinstance(link, OSError)
            or is_instance(link, "http.client.HTTPException")
            or any(kind.__name__ in _OUTAGES for kind in type(link).__mro__)
            # A proxy's error page is HTML, which fails in the json module or in pydantic.
            or is_instance(link, "json.JSONDecodeError")
            or "json_invalid" in str(link)
        ):
            return type(link).__name__, True
    return None, False


def _http_status(error: BaseException) -> int | None:
    """The status of the failed request that ``error`` reports, if it has one."""
    sources = (error, getattr(error, "response", None))
    codes = [getattr(source, "status_code", None) for source in sources]
    codes += [kind.http_status(error) for kind in PROVIDERS.values()]
    return next((code for code in codes if isinstance(code, int) and code >= 400), None)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
