"""Read a file within a limit, and write one whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

# Files are parsed in memory, where they take several times their size.
MAX_FILE_BYTES = 2**28


def read_limited(path: PathLike) -> bytes:
    """The bytes of a file, or a ``ValueError`` if there are more than ``MAX_FILE_BYTES``.

    A pipe reports no size, so the length of what was read is checked as well.
    """
    with Path(path).expanduser().open("rb") as file:
        if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
            raw = file.read(MAX_FILE_BYTES + 1)
            if len(raw) <= MAX_FILE_BYTES:
                return raw
    raise ValueError(
        f"{path} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. Read it yourself, and "
        "pass the states to Ensemble."
    )


def check_writable(path: PathLike) -> Path:
    """Resolve ``path``, or raise ``OSError`` unless a regular file can be put in its place."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist")
    # Not target.exists(): /dev/stdout, when it is a pipe, resolves to a name that does not exist.
    if Path(path).expanduser().exists():
        if not target.is_file():
            raise OSError(errno.EINVAL, "it is a pipe or a device, not a regular file")
        if not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
            raise PermissionError(errno.EACCES, "it is read-only")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is read-only")
    return target


@contextmanager
def replacing(path: PathLike, subject: str) -> Iterator[BinaryIO]:
    """Open a temporary file, which replaces ``path`` atomically if the ``with`` block succeeds.

    Args:
        path: Where to write. If a file is there, the new one gets its permissions.
        subject: What is being saved, to begin the message of an ``OSError``: "The result".
    """
    try:
        target = check_writable(path)
        temporary = target.parent / f".{os.urandom(16).hex()}.tmp"
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        message = f"{subject} was not saved ({error.strerror or error}); choose another path"
        raise type(error)(error.errno, message, os.fspath(path)) from None
