"""Job ids of local simulations.

They carry a prefix, so that users are never told to fetch such a job from a provider.
"""

import uuid

_LOCAL_PREFIX = "local-"


def new_local_id() -> str:
    """An id for a job that ends with this process."""
    return f"{_LOCAL_PREFIX}{uuid.uuid4()}"


def remote_id(job_id: str | None) -> str | None:
    """``job_id`` if it is a provider's, and None if it is that of a local simulation."""
    return None if job_id is None or job_id.startswith(_LOCAL_PREFIX) else job_id
