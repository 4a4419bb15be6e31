"""Versioned formats of plain data, for files, jobs and pickles."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._version import __version__
from .files import MAX_FILE_BYTES, PathLike, replacing
from .plain_data import to_json

# What reading unsound content raises.
DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)
# How far into a file its "format" entry is looked for, when the file is not parsed.
HEAD_BYTES = 4096


@dataclass(frozen=True)
class Format:
    """One kind of saved data, with the way from each of its older versions to the newest.

    Attributes:
        name: What a file has under the key "format".
        version: The version that is written.
        migrations: For each older version, the function that turns its data into the next one's.
        remedy: What to tell a user whose data are damaged.
    """

    name: str
    version: int
    migrations: Mapping[int, Callable[[dict[str, Any]], dict[str, Any]]]
    remedy: str = "Restore it, or save it again."

    def write(self, path: PathLike, data: dict[str, Any], subject: str, *, limited: bool) -> None:
        """Write ``data`` as JSON, whole or not at all.

        Args:
            path: The file.
            data: Plain data in the newest version.
            subject: How an error refers to them, as in "The POVM".
            limited: Write compactly, and refuse a file that ``read_limited`` would not take back.
        """
        content = {"format": self.name, "version": self.version, **data}
        document = to_json(content, indent=None if limited else 1)
        if limited and len(document) >= MAX_FILE_BYTES:
            raise ValueError(
                f"{subject} was not saved: it would take {len(document) / 2**20:,.0f} MiB, and the "
                f"limit is {MAX_FILE_BYTES // 2**20} MiB. "
                "Use pickle, which later releases read too."
            )
        with replacing(path, subject) as file:
            file.write(document.encode("ascii") + b"\n")

    def parse(self, raw: bytes, path: PathLike) -> dict[str, Any] | None:
        """The content of a file in UTF-8, UTF-16 or UTF-32, or None if it has another format.

        Raises:
            ValueError: If the file is cut short, or its version cannot be read by this release.
        """
        try:
            content = json.loads(raw)
        except (ValueError, RecursionError) as error:
            if raw.strip() and format_of(raw) != self.name:
                return None
            raise ValueError(
                f"{path} is truncated or damaged: it is not complete JSON ({error}). {self.remedy}"
            ) from None
        if not isinstance(content, dict) or content.get("format") != self.name:
            return None
        self.check_version(content.get("version"), path)
        return content

    def check_version(self, version: object, subject: object) -> None:
        """Refuse a version that this release cannot read."""
        if type(version) is not int or version < 1:
            raise ValueError(f"{subject} is damaged: its format version is {version!r}.")
        if version > self.version:
            raise ValueError(
                f"{subject} has format version {version}, newer than the {self.version} that "
                f"qiskit-qdisc {__version__} reads. Upgrade qiskit-qdisc."
            )

    def upgraded(self, data: dict[str, Any], version: int) -> dict[str, Any]:
        """``data``, which has that ``version``, in the newest one."""
        for older in range(version, self.version):
            data = self.migrations[older](data)
        return data

    def unpickled(self, state: dict[str, Any]) -> dict[str, Any]:
        """A pickle's state in the newest version. One that states no version has version 0."""
        if "version" in state:
            self.check_version(state["version"], "This pickle")
        return self.upgraded(state, state.get("version", 0))

    @contextmanager
    def reading(self, subject: object) -> Iterator[None]:
        """Report whatever fails inside as damage to ``subject``, with a ``ValueError``."""
        try:
            yield
        except DAMAGE as damage:
            cause = str(damage).rstrip(".")
            if isinstance(damage, KeyError):
                cause = f"the entry {cause} is missing"
            elif not isinstance(damage, ValueError):
                cause = f"an entry has the wrong type or length ({cause})"
            raise ValueError(f"{subject} is damaged: {cause}. {self.remedy}") from None


def format_of(head: bytes) -> str | None:
    """The name of our format that a file's first bytes state, in any encoding."""
    # UTF-16 and UTF-32 write ASCII with zero bytes between the characters.
    text = head[:HEAD_BYTES].replace(b"\0", b"")
    match = re.search(rb'"format"\s*:\s*"(qiskit-qdisc \w+)"', text)
    return match[1].decode() if match else None
