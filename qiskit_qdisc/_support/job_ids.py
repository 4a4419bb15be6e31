"""Tell the id of a simulation here, by which nothing can be fetched, from a provider's."""

from __future__ import annotations

import uuid

_LOCAL = "local-"


def new_local_id() -> str:
    """An id for a job that ends with this process."""
    return f"{_LOCAL}{uuid.uuid4()}"


def remote_id(job_id: str | None) -> str | None:
    """``job_id``, unless it is a local one."""
    return None if job_id is None or job_id.startswith(_LOCAL) else job_id
