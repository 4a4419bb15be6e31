"""However a user's file of states is damaged, it loads to a valid ensemble or is refused.

For a longer search, set MUTATED_FILES to the number of files to try for each property.
"""

import json
import os
import warnings
import zipfile
import zlib
from io import BytesIO

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csc_matrix

from qiskit_qdisc import Ensemble
from tests.oracles import assert_close

SEEDED = settings(
    max_examples=int(os.environ.get("MUTATED_FILES", 80)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)

KETS = np.array([[1, 0], [0.6, 0.8j], [0.8, -0.6]])
MATRICES = KETS[:, :, None] * KETS[:, None].conj()
PRIORS = np.array([0.5, 0.25, 0.25])
LABELS = ["a", "bb", "c"]
MAT_HEADER_BYTES = 128

TABLES = [
    "label,x,y,z,prior\na,0,0,1,0.25\nb,0.6,0,-0.8,3/4",
    "name,θ(deg),phi[°],p(%)\na,0,0,25\nb,30,360,75",
    "theta,phi,prior\n0,0,25%\npi/6,2pi/3,75%",
    "x,y,z,label\n0,0,1,a\n1,0,0,b\n1,0,1,Total",
]
DOCUMENTS = [
    ["0", "r", [0.6, "0.8i"]],
    {"psi": [1, 0], "phi": [0.6, 0.8], "priors": [0.5, 0.5]},
    {"states": [[[1, 0], [0, 0]], [[0.5, "-0.5j"], ["0.5j", "1/2"]]], "priors": ["50%", 0.5]},
    {"rho": [[[1, 0, 0], [0, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0.5, 0], [0, 0, 0.5]]]},
    {"bloch": {"up": [0, 0, 1], "right": [0, 1, 0]}, "priors": {"right": 0.5, "up": 0.5}},
    {"gram": [[1, 0.5], [0.5, 1]], "labels": ["a", "b"]},
    {"kets": {"re": [[1, 0, 0], [0, 0.6, 0]], "im": [[0, 0, 0], [0, 0, 0.8]]}},
    [
        {"label": "a", "state": "0", "p": 0.25},
        {"label": "b", "state": {"real": [0.6, 0], "imag": [0, 0.8]}, "p": 0.75},
    ],
]
VARIABLES = [
    {"states": MATRICES, "priors": PRIORS, "labels": LABELS},
    {"rho": np.moveaxis(MATRICES, 0, -1), "p": PRIORS},
    {"kets": np.eye(3)[:2].astype(np.float32)},
    {"first": MATRICES[0], "second": KETS[1]},
    {"bloch": np.array([[0, 0, 1], [1, 0, 0]])},
    {"gram": KETS.conj() @ KETS.T},
]

NAMES = st.sampled_from(
    ["states", "state", "rho", "psi", "kets", "bloch", "gram", "priors", "labels", "re", "im", "a"]
)
EXTREMES = [0.0, 1.0, -1.0, 0.5, 1e-320, 1e-170, 1e170, 1.7e308, -1.7e308, np.inf, np.nan]
DTYPES = st.sampled_from(
    ["f8", "f4", "f2", "g", "c16", "c8", ">f8", "i1", "u8", "?", "U4", "S4", "f8,f8", "m8[s]"]
)
WORDS = st.sampled_from(
    [
        *map(str, EXTREMES),
        *["x", "y", "z", "r", "theta", "phi", "prior", "label", "total", "#", "%", "°"],
        *["50%", "90°", "1rad", "pi", "1/0", "1e999", "0,5", "+", "01"],
        *["", " ", '"', "\n", "infj", "1e308+1e308j", "9" * 400 + "pi", "a.npy"],
    ]
)
JSON_VALUES = st.recursive(
    st.sampled_from([None, True, 0, 1, 10**30, *EXTREMES]) | WORDS,
    lambda values: st.lists(values, max_size=3) | st.dictionaries(NAMES, values, max_size=2),
    max_leaves=5,
)


def written(save, *args, **options):
    file = BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def npz_bytes(members, compression=zipfile.ZIP_STORED):
    """An archive of .npy files, without the time of day that NumPy would put in it."""
    file = BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, raw in members.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), raw, compression)
    return file.getvalue()


def npy_files(variables):
    return {name: written(np.save, value) for name, value in variables.items()}


def mat_bytes(variables, **options):
    """A MATLAB file, without the time of day that SciPy puts in it."""
    raw = written(savemat, variables, **options)
    if raw.startswith(b"MATLAB"):
        return b"MATLAB 5.0 MAT-file".ljust(116) + raw[116:]
    return raw


def compressed(raw):
    """A MATLAB file of one variable in the compressed form, which is MATLAB's default."""
    packed = zlib.compress(raw[MAT_HEADER_BYTES:])
    return raw[:MAT_HEADER_BYTES] + np.array([15, len(packed)], "u4").tobytes() + packed


def cell_array(items):
    cells = np.empty(len(items), dtype=object)
    for j, item in enumerate(items):
        cells[j] = item
    return cells


STRUCT = {"data": {"states": cell_array(MATRICES), "labels": cell_array(LABELS)}}
SPARSE = {"states": cell_array([csc_matrix(matrix) for matrix in MATRICES])}
INTACT = {
    "csv": [table.encode() for table in TABLES],
    "json": [json.dumps(document).encode() for document in DOCUMENTS],
    "npy": [written(np.save, array) for array in (KETS, MATRICES, MATRICES.astype("c8"))],
    "npz": [
        npz_bytes(npy_files(variables), compression)
        for variables in VARIABLES[:4]
        for compression in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    ],
    "mat": [
        *map(mat_bytes, [*VARIABLES, STRUCT, SPARSE]),
        mat_bytes(VARIABLES[0], do_compression=True),
        mat_bytes({"kets": KETS, "p": PRIORS, "labels": LABELS}, format="4"),
        mat_bytes({"gram": csc_matrix(np.eye(2))}, format="4"),
    ],
}


@st.composite
def byte_edits(draw, files):
    """One of the files, with some bytes overwritten, inserted, deleted or cut off."""
    raw = bytearray(draw(st.sampled_from(files)))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(raw) + 1)))
        new = draw(st.binary(min_size=1, max_size=2) | st.sampled_from([b"\0", b"\xff", b"9"]))
        removed = draw(st.sampled_from([len(new)] * 6 + [0, 4, len(raw)]))
        raw[start : start + removed] = new
    return bytes(raw)


@st.composite
def edited_tables(draw):
    """A CSV file with some cells, rows or columns replaced, added or deleted."""
    rows = [line.split(",") for line in draw(st.sampled_from(TABLES)).splitlines()]
    for _ in range(draw(st.integers(1, 3))):
        row = draw(st.sampled_from(rows))
        column = draw(st.integers(0, len(row)))
        edit = draw(st.sampled_from(["cell", "column", "insert", "delete", "repeat"]))
        word = draw(WORDS)
        if edit == "cell":
            row[column : column + 1] = [word]
        elif edit == "column":
            for cells in rows[1:]:
                cells[column : column + 1] = [word]
        elif edit == "insert":
            row.insert(column, word)
        elif edit == "delete":
            del row[column : column + draw(st.sampled_from([1, len(row)]))]
        else:
            rows.append(list(row))
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(map(delimiter.join, rows)).encode()


def entries(node):
    """Every list or dict in a document, with each of its indices or keys."""
    if isinstance(node, list | dict):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from entries(node[key])


@st.composite
def edited_documents(draw):
    """A JSON file with some keys or values replaced, nested or deleted."""
    root = [json.loads(draw(st.sampled_from(INTACT["json"])))]
    for _ in range(draw(st.integers(1, 3))):
        node, key = draw(st.sampled_from(list(entries(root))))
        edit = draw(st.sampled_from(["number", "value", "nest", "rename", "delete"]))
        if edit == "number":
            node[key] = draw(st.sampled_from(EXTREMES))
        elif edit == "value":
            node[key] = draw(JSON_VALUES)
        elif edit == "nest" or node is root:
            node[key] = draw(st.sampled_from([[node[key]], {draw(NAMES): node[key]}]))
        elif edit == "rename" and isinstance(node, dict):
            node[draw(NAMES)] = node.pop(key)
        else:
            del node[key]
    return json.dumps(root[0]).encode()


@st.composite
def arrays(draw):
    """An array of any small shape and any type, with extreme values."""
    shape = draw(st.lists(st.integers(0, 3), max_size=4))
    values = np.resize(draw(st.lists(st.sampled_from(EXTREMES), min_size=1, max_size=4)), shape)
    dtype = draw(DTYPES)
    with np.errstate(all="ignore"):
        return values.astype(dtype)


@st.composite
def edited_variables(draw):
    """A NumPy or MATLAB file with a variable replaced, added or renamed."""
    variables = dict(draw(st.sampled_from(VARIABLES)))
    name = draw(st.sampled_from(list(variables)))
    if draw(st.booleans()):
        variables[draw(NAMES)] = variables.pop(name)
    name = draw(st.just(name) | NAMES)
    array = variables[name] = draw(arrays())
    if array.dtype.kind == "m" or draw(st.booleans()):
        return "npz", npz_bytes(npy_files(variables))
    variables[name] = draw(st.sampled_from([array, cell_array([array, KETS[0]]), {"a": array}]))
    return "mat", mat_bytes(draw(st.sampled_from([variables, {"data": variables}])))


def named(suffix, contents):
    return st.tuples(st.just(suffix), contents)


MUTATIONS = {
    **{f"{suffix} bytes": named(suffix, byte_edits(files)) for suffix, files in INTACT.items()},
    # Checksums catch most edits of compressed bytes, so these are made before compressing.
    "npz member": named("npz", byte_edits(INTACT["npy"]).map(lambda raw: npz_bytes({"a": raw}))),
    "mat member": named("mat", byte_edits([mat_bytes(STRUCT), mat_bytes(SPARSE)]).map(compressed)),
    "csv cells": named("csv", edited_tables()),
    "json entries": named("json", edited_documents()),
    "variables": edited_variables(),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated")


def load(folder, suffix, raw):
    """The ensemble in a file, with no warning on the way but a ``UserWarning``."""
    path = folder / f"states.{suffix}"
    path.write_bytes(raw)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return Ensemble.load(path)
        finally:
            assert [str(w) for w in caught if not issubclass(w.category, UserWarning)] == []


def assert_valid(ensemble):
    matrices, priors = ensemble.matrices, ensemble.priors
    assert matrices.shape == (len(ensemble), ensemble.dim, ensemble.dim)
    assert np.isfinite(matrices).all()
    assert_close(matrices, matrices.conj().swapaxes(1, 2))
    assert np.linalg.eigvalsh(matrices).min() > -1e-12
    assert_close(np.trace(matrices, axis1=1, axis2=2), 1)
    assert priors.shape == (len(ensemble),)
    assert priors.min() >= 0
    assert_close(priors.sum(), 1)
    assert [type(label) for label in ensemble.labels] == [str] * len(ensemble)


@pytest.mark.parametrize("suffix", INTACT)
def test_the_files_load_before_they_are_mutated(folder, suffix):
    for raw in INTACT[suffix]:
        assert_valid(load(folder, suffix, raw))


@pytest.mark.parametrize("mutation", MUTATIONS)
@SEEDED
@given(data=st.data())
def test_a_mutated_file_is_valid_or_refused(folder, mutation, data):
    try:
        ensemble = load(folder, *data.draw(MUTATIONS[mutation]))
    except ValueError:
        return
    assert_valid(ensemble)


def tag(kind, length):
    return np.array([kind, length], "u4").tobytes()


REAL = mat_bytes({"kets": KETS.real, "p": PRIORS})
GRAM = mat_bytes({"gram": csc_matrix(np.eye(2))})
INDICES, POINTERS = np.int32([0, 1]).tobytes(), np.int32([0, 1, 2]).tobytes()


@pytest.mark.parametrize(
    ("raw", "old", "new"),
    [
        pytest.param(REAL, tag(9, 48), tag(0, 48), id="unknown type of number"),
        pytest.param(REAL, tag(6, 8) + b"\6\0", tag(6, 8) + b"\6\x08", id="no imaginary part"),
        pytest.param(REAL, tag(9, 48), tag(9, 2**32 - 8), id="huge length"),
        pytest.param(mat_bytes(STRUCT), tag(1, 3), tag(1, 2**24), id="huge cell array"),
        pytest.param(GRAM, tag(5, 8) + INDICES, tag(5, 8) + tag(0, 2**30), id="sparse index"),
        pytest.param(GRAM, POINTERS, np.int32([0, 2**30, 0]).tobytes(), id="sparse pointer"),
    ],
)
def test_damage_that_scipy_does_not_survive_is_refused(folder, raw, old, new):
    with pytest.raises(ValueError, match="damaged"):
        load(folder, "mat", raw.replace(old, new, 1))


@pytest.mark.parametrize("variables", [{"states": {}}, {"data": {"states": KETS, "labels": {}}}])
def test_a_struct_without_fields_is_refused(folder, variables):
    with pytest.raises(ValueError, match=r"state 0|labels"):
        load(folder, "mat", mat_bytes(variables))


@pytest.mark.parametrize(("old", "new"), [(b"descr", b"\\escr"), (b"<c16", b"<a16")])
def test_a_header_that_python_or_numpy_warns_of_is_refused(folder, old, new):
    with pytest.raises(ValueError, match=r"damaged|not made of numbers"):
        load(folder, "npy", written(np.save, KETS).replace(old, new))
