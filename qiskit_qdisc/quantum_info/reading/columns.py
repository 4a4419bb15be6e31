"""Tell what a table of states holds, from the titles of its columns.

The *role* of a column, a variable or a key is what it holds, judged by its name: the priors, the
labels, or the states in one of the ``FORMS``. A *column set* is some columns that together describe
a state, such as x, y, z, or the entries r00, r01, r10, r11 of a density matrix.
"""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

FORMS = ("states", "kets", "bloch", "gram")
_ROLES = {
    **dict.fromkeys(["states", "state", "rho", "rhos", "matrices"], "states"),
    **dict.fromkeys(["kets", "psi", "psis"], "kets"),
    **dict.fromkeys(["bloch", "bloch_vectors"], "bloch"),
    "gram": "gram",
    **dict.fromkeys(["priors", "prior", "p", "probs", "probability", "probabilities"], "priors"),
    **dict.fromkeys(["labels", "label", "names", "name"], "labels"),
}
UNITS = {
    **dict.fromkeys(["°", "deg", "degree", "degrees"], "°"),
    **dict.fromkeys(["rad", "radian", "radians"], "rad"),
    **dict.fromkeys(["%", "percent", "pct"], "%"),
}
# The column sets, as a message lists them.
KNOWN_COLUMNS = (
    "x, y, z (or rx, ry, rz) for Bloch vectors; theta, phi for angles; S1, S2, S3, and S0 unless "
    "it is 1, for Stokes parameters; c0, c1, ... (or H, V) for kets; or r00, r01, ... for density "
    "matrices. An entry may take two columns, such as 're c0' and 'im c0'. The columns label and "
    "prior are optional"
)
_GREEK = {"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "α": "alpha", "β": "beta"}
# What may stand before the x, y, z of a Bloch vector, the index of an amplitude, and the two
# indices of a matrix entry.
_BLOCH_STEMS = ("", "r", "s", "n", "b", "bloch", "sigma", "σ")
_KET_STEMS = ("", "c", "a", "amp", "amplitude", "psi", "ψ", "ket", "alpha")
_MATRIX_STEMS = ("r", "rho", "ρ", "m", "dm")
# The names of a qubit's two amplitudes that have no index, and the name that a third would have.
_AMPLITUDE_PAIRS = (("alpha", "beta", "gamma"), ("a", "b", "c"))
# An entry's title: its stem and its indices, with "re" or "im" before or after them.
_ENTRY = re.compile(
    r"(?P<before>re|real|im|imag)? ?(?P<stem>{}) ?(?P<index>[\dhv]{{1,20}}(?: [\dhv]{{1,20}})?)"
    r" ?(?P<after>re|real|im|imag)?".format("|".join(_KET_STEMS + _MATRIX_STEMS))
)


class Kind(Enum):
    """The ways in which a row can describe a state."""

    BLOCH = auto()
    ANGLES = auto()
    STOKES = auto()
    KET = auto()
    MATRIX = auto()


class Entry(NamedTuple):
    """Which number of a state a column holds: its index, and whether it is the imaginary part."""

    place: tuple[int, ...]
    is_imaginary: bool = False


class ColumnSet(NamedTuple):
    """The columns that describe the states.

    Attributes:
        kind: How they do so.
        entries: What each of these columns holds, by its position. The places count x, y, z;
            theta, phi; S0 to S3; the levels of a ket; or the row and the column of a matrix.
    """

    kind: Kind
    entries: dict[int, Entry]


def role_of(name: str) -> str | None:
    """The role of an entry of this name, or None if the name is not recognised."""
    return _ROLES.get(name.strip().lower())


def name_and_unit(title: str) -> tuple[str, str]:
    """Read a column's title: "θ in degrees" gives ("theta", "°"), and "p" gives ("priors", "")."""
    words = re.findall(r"[^\W_]+|[°%]", title.lower().translate(str.maketrans("₀₁₂₃", "0123")))
    unit = UNITS[words.pop()] if len(words) > 1 and words[-1] in UNITS else ""
    name = " ".join(_GREEK.get(word, word) for word in words if word != "in")
    role = role_of(name)
    # One cell cannot hold a state, so a column that is called "state" has the states' names.
    return "labels" if role == "states" else role or name, unit


def split_bracket(title: str) -> tuple[str, str]:
    """A title such as "S0 (mW)" without the bracket that ends it, and what the bracket holds."""
    match = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*", title)
    return (match[1], match[2]) if match else (title, "")


def level_order(names: Sequence[str]) -> list[int] | None:
    """The positions of the levels 0, 1, ... among ``names`` such as "V", "H"; None for others."""
    for kind, entries in _indexed_sets([name_and_unit(name)[0] for name in names]):
        if kind is Kind.KET and len({entry.place for entry in entries.values()}) == len(names):
            return sorted(entries, key=entries.__getitem__)
    return None


def find_column_sets(titles: Sequence[str]) -> list[ColumnSet]:
    """Each column set whose columns are all among ``titles``. The first is the one to read."""
    names = [name_and_unit(title)[0] for title in titles]
    compact = [name.replace(" ", "") for name in names]
    fixed = [
        (Kind.BLOCH, ["x", "y", "z"]),
        (Kind.ANGLES, ["theta", "phi"]),
        *((Kind.BLOCH, [stem + axis for axis in "xyz"]) for stem in _BLOCH_STEMS if stem),
    ]
    column_sets = [
        ColumnSet(kind, {compact.index(name): Entry((k,)) for k, name in enumerate(wanted)})
        for kind, wanted in fixed
        if set(wanted) <= set(compact)
    ]
    # A title such as "S1/S0" says that the parameter is normalised already.
    bare = (name_and_unit(split_bracket(title)[0])[0].replace(" ", "") for title in titles)
    stokes = [re.fullmatch(r"s([0-3])(s0)?", name) for name in bare]
    entries = {column: Entry((int(m[1]),)) for column, m in enumerate(stokes) if m}
    if {(1,), (2,), (3,)} <= {entry.place for entry in entries.values()}:
        if any(match and match[2] for match in stokes):
            entries = {column: entry for column, entry in entries.items() if entry.place != (0,)}
        column_sets.append(ColumnSet(Kind.STOKES, entries))
    return [*column_sets, *_indexed_sets(names)]


def _indexed_sets(names: Sequence[str]) -> Iterator[ColumnSet]:
    """The column sets of kets and matrices, whose columns have one stem and an index."""
    words = {word for name in names for word in name.split()}
    for first, second, third in _AMPLITUDE_PAIRS:
        if {first, second} <= words and third not in words:
            renamed = {first: "c0", second: "c1"}
            names = [" ".join(renamed.get(word, word) for word in name.split()) for name in names]
            break
    by_stem: dict[str, dict[int, re.Match[str]]] = {}
    for column, name in enumerate(names):
        if (match := _ENTRY.fullmatch(name)) and not (match["before"] and match["after"]):
            by_stem.setdefault(match["stem"], {})[column] = match
    for stem, matches in by_stem.items():
        kind = Kind.MATRIX if stem in _MATRIX_STEMS else Kind.KET
        places = _places([match["index"] for match in matches.values()], kind)
        if places is not None:
            parts = (match["before"] or match["after"] or "re" for match in matches.values())
            entries = map(Entry, places, (part.startswith("im") for part in parts))
            yield ColumnSet(kind, dict(zip(matches, entries, strict=True)))


def _places(indices: Sequence[str], kind: Kind) -> list[tuple[int, ...]] | None:
    """Where written indices lie in a ket or a matrix; None unless they fill one.

    A matrix may leave out one triangle, which follows from the other.
    """
    parts = [index.replace("h", "0").replace("v", "1").split() for index in indices]
    if kind is Kind.MATRIX:
        parts = [_row_and_column(part) for part in parts]
    indices_of_entry = 2 if kind is Kind.MATRIX else 1
    if any(len(part) != indices_of_entry or "" in part for part in parts):
        return None
    levels = sorted({word for part in parts for word in part}, key=int)
    if not _names_every_level(levels):
        return None
    position = {word: level for level, word in enumerate(levels)}
    places = [tuple(position[word] for word in part) for part in parts]
    triangle = len(levels) * (len(levels) + 1) // 2
    if kind is Kind.MATRIX and len({tuple(sorted(place)) for place in places}) < triangle:
        return None
    return places


def _row_and_column(words: list[str]) -> list[str]:
    """Two indices. Without a separator, the first half is the row, as in "01" or "0011"."""
    if len(words) != 1:
        return words
    half = len(words[0]) // 2
    return [words[0][:half], words[0][half:]]


def _names_every_level(levels: list[str]) -> bool:
    """Whether ascending indices are all the bit strings of one length, or count from 0 or 1."""
    width, first = len(levels[0]), int(levels[0])
    is_binary = len(levels) == 2**width and all(re.fullmatch(f"[01]{{{width}}}", x) for x in levels)
    is_counted = first <= 1 and list(map(int, levels)) == list(range(first, first + len(levels)))
    return len(levels) > 1 and (is_binary or is_counted)
