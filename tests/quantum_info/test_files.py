"""Ensembles and POVMs in our own files, and states in users' files."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from qiskit_qdisc import (
    POVM,
    Ensemble,
    OptimalPOVM,
    cheapest_povm,
    check_optimality,
    constrained_povm,
    fixed_inconclusive_povm,
    library,
    max_confidence_povm,
    naimark_circuit,
    optimal_povm,
    ppt_povm,
    unambiguous_povm,
)
from qiskit_qdisc.quantum_info import measurement_of
from tests.families import random_kets, random_states
from tests.oracles import assert_close

FIXTURES = Path(__file__).parent / "fixtures"
STATES, PRIORS = random_states(np.random.default_rng(0), 3, 2, 2)
KETS = random_kets(np.random.default_rng(0), 3, 4)
PROJECTORS = KETS[:, :, None] * KETS[:, None].conj()
POVMS = {
    "effects": lambda: POVM.from_kets(["r", "l"]),
    "qubit": lambda: optimal_povm(dict(zip("aß=", STATES, strict=True)), PRIORS),
    "span": lambda: unambiguous_povm(KETS),
    "factors": lambda: optimal_povm(KETS),
    "confidence": lambda: max_confidence_povm(STATES, PRIORS),
    "constrained": lambda: constrained_povm(STATES, PRIORS, max_error=0.1),
    "ppt": lambda: ppt_povm(KETS, dims=(2, 2)),
    "circuit": lambda: cheapest_povm(optimal_povm(["00", "++"])),
    "pure_copies": lambda: optimal_povm(Ensemble(KETS).copies(50)),
    "mixed_copies": lambda: optimal_povm(Ensemble(STATES[:2]).copies(7)),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(content, name="states.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Ensemble.load(name)


@pytest.mark.parametrize("name", POVMS)
def test_a_povm_comes_back_whole(name):
    povm = POVMS[name]()
    povm.save("povm.json")
    back, kept = POVM.load("povm.json"), POVM.load(FIXTURES / f"povm_{name}_v1.json")
    assert (type(back), type(kept), str(back)) == (type(povm), type(povm), str(povm))
    if povm.dim <= 128:
        assert_close(back.effects, povm.effects, 0)
    if name == "effects":
        return
    assert_close(back.confusion, povm.confusion)
    assert_close(kept.ensemble.priors @ kept.confusion.diagonal(), povm.success_probability, 1e-8)
    if isinstance(povm, OptimalPOVM):
        assert check_optimality(back, back.ensemble)
        if povm.dim <= 128:
            assert_close(back.gamma, povm.gamma, 0)
    if name == "circuit":
        assert naimark_circuit(back) == naimark_circuit(povm)
    if name == "constrained":
        assert_close(cheapest_povm(back).error_probability, 0.1, 1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_ensemble_comes_back_whole(encoding):
    for ensemble in (
        Ensemble(STATES, PRIORS, labels=["a", "ψ", "\n"]),
        Ensemble(KETS).copies(2),
    ):
        ensemble.save("states.json")
        back = loaded(Path("states.json").read_text().encode(encoding), "again.json")
        assert_close(back.matrices, ensemble.matrices, 0)
        assert (back.labels, back.priors.tolist()) == (ensemble.labels, ensemble.priors.tolist())
    assert_close(Ensemble.load(FIXTURES / "ensemble_v1.json").matrices, STATES)


def leaves(node, path=()):
    yield path
    items = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node[:1])
        if isinstance(node, list)
        else ()
    )
    for key, child in items:
        yield from leaves(child, (*path, key))


@pytest.mark.parametrize("name", ["qubit", "factors", "pure_copies"])
def test_damage_anywhere_is_named_or_harmless(name):
    document = (FIXTURES / f"povm_{name}_v1.json").read_text()
    expected, refused = POVM.load(FIXTURES / f"povm_{name}_v1.json").confusion, []
    for *path, key in list(leaves(json.loads(document)))[1:]:
        for wrong in (None, "x", 1e300, -1, []):
            node = content = json.loads(document)
            for step in path:
                node = node[step]
            node[key] = wrong
            Path("povm.json").write_text(json.dumps(content))
            try:
                assert_close(POVM.load("povm.json").confusion, expected)
            except ValueError as error:
                refused.append(str(error))
    assert len(refused) > 100
    assert all(message.startswith("povm.json") for message in refused)


def test_other_files_of_ours_are_told_apart():
    optimal_povm(STATES).save("povm.json")
    Ensemble(STATES).save("states.json")
    document = Path("states.json").read_text()
    for call, words in (
        (lambda: Ensemble.load("povm.json"), "POVM.load"),
        (lambda: POVM.load("states.json"), "Ensemble.load"),
        (lambda: loaded(document[:-30], "cut.json"), "truncated"),
        (lambda: loaded(document.replace('"version": 1', '"version": 2'), "new.json"), "Upgrade"),
        (lambda: Ensemble(STATES).save("states.csv"), "writes JSON"),
    ):
        with pytest.raises(ValueError, match=words):
            call()


def test_numpy_and_matlab_files():
    cells = np.empty(3, dtype=object)
    cells[:] = list(STATES)
    np.save("a.npy", STATES)
    np.save("b.npy", np.moveaxis(STATES, 0, -1))
    np.savez("c.npz", *STATES)
    np.savez_compressed("d.npz", states=STATES, priors=PRIORS, labels=["a", "bb", "c"])
    savemat("e.mat", {"rho": np.moveaxis(STATES, 0, -1), "p": PRIORS, "labels": ["a", "bb", "c"]})
    savemat(
        "f.mat",
        {
            "data": {
                "states": cells,
                "priors": PRIORS,
                "labels": np.array(["a", "bb", "c"], dtype=object),
            }
        },
    )
    for path in sorted(Path().iterdir()):
        ensemble = Ensemble.load(path)
        assert_close(ensemble.matrices, STATES)
        if path.name > "d":
            assert_close(ensemble.priors, PRIORS)
            assert ensemble.labels == ("a", "bb", "c")
    for kets in (KETS, KETS.T, KETS[:, :, None]):
        np.save("kets.npy", kets)
        assert_close(Ensemble.load("kets.npy").matrices, PROJECTORS)
    savemat("pair.mat", {"rho": np.moveaxis(STATES[:2], 0, -1)})
    assert_close(Ensemble.load("pair.mat").matrices, STATES[:2])
    np.savez("pair.npz", rho=STATES[0], sigma=STATES[1])
    assert_close(Ensemble.load("pair.npz").matrices, STATES[:2])
    np.savetxt("plain.txt", Ensemble(STATES).bloch_vectors, header="x y z")
    assert_close(Ensemble.load("plain.txt").matrices, STATES)
    np.savez("bloch.npz", bloch=library.tetrahedron().bloch_vectors.T)
    assert_close(Ensemble.load("bloch.npz").matrices, library.tetrahedron().matrices)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.array([[0.6, 0.8], [-0.8, 0.6]]), "which axis"),
        (library.tetrahedron().bloch_vectors, '"bloch" or "kets"'),
        (np.array([{}, {}]), "pickled"),
        (np.ones((3, 2)), "norm"),
    ],
)
def test_arrays_that_are_refused(array, words):
    np.save("states.npy", array)
    with pytest.raises(ValueError, match=f"states.npy: .*{words}"):
        Ensemble.load("states.npy")


def test_sizes_are_checked_before_anything_is_read(monkeypatch):
    with Path("huge.csv").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(ValueError, match="256 MiB"):
        Ensemble.load("huge.csv")
    np.save("states.npy", STATES)
    with pytest.raises(ValueError, match="shorter than its header"):
        loaded(
            Path("states.npy").read_bytes().replace(b"(3, 2, 2), }      ", b"(3000000, 2, 2), }")
        )
    monkeypatch.setattr("qiskit_qdisc.quantum_info.files.arrays.MAX_FILE_BYTES", 2**20)
    with zipfile.ZipFile("packed.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("states.npy", bytes(2**21))
    with pytest.raises(ValueError, match="Unpacked"):
        Ensemble.load("packed.npz")


@pytest.mark.parametrize(
    "content",
    [
        ["0", "r"],
        {"psi": [1, 0], "phi": ["0.7071067811865476", "0.7071067811865476i"]},
        {
            "states": [[[1, 0], [0, 0]], [[0.5, "-0.5j"], ["0 + 0.5j", "1/2"]]],
            "priors": ["50%", 0.5],
        },
        {"bloch": {"up": [0, 0, 1], "right": [0, 1, 0]}, "priors": {"right": 0.5, "up": 0.5}},
        [
            {"label": "a", "state": "0"},
            {"label": "b", "state": {"real": [0.5**0.5, 0], "imag": [0, 0.5**0.5]}},
        ],
    ],
)
def test_json_forms(content):
    assert_close(loaded(json.dumps(content), "states.json").bloch_vectors, [[0, 0, 1], [0, 1, 0]])


CLEAN = "label,x,y,z,prior\nä,0,0,1,0.25\nb,0.5,0,0.8660254037844386,0.75\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN + "Total,0.5,0,1.866,1",
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        "sep=;\r\nMy states;;;;\r\n;;;;\r\n"
        + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n"),
        ' Prior ,Z,Y,X,LABEL,\r25 %,1,0,−0,ä,\r75%,"0,8660254037844386",0,5E-1,b,\r100%,,,,Total,',
        "Name;θ (deg);Phi [°];Probability (%)\nä;0;0;25\nb;30;360;75",
        "label,theta,phi,prior\nä,0,0,25\nb,pi/6,0,75",
        "label,theta,phi,prior\nä,0,0,1/4\nb,30°,0,3/4",
        "label,theta,phi,prior\nä,0,0,.25\nb,0.5235987755982988,0,.75",
    ],
)
def test_a_csv_as_spreadsheets_save_it(content):
    ensemble = loaded(content)
    assert_close(ensemble.bloch_vectors, [[0, 0, 1], [0.5, 0, 0.75**0.5]])
    assert (ensemble.labels, ensemble.priors.tolist()) == (("ä", "b"), [0.25, 0.75])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("theta,phi\n0,0\n90,0", "Line 3.*degrees or in radians.*theta \\(deg\\)"),
        ("0,0,1\n1,0,0", "No header"),
        ("x,y,z\n0,0,1\n0,5,0,0", "Line 3 has more cells"),
        ("x,y,z,prior\n0,0,1,1\n1,0,0,", "Line 3, column prior"),
        ("x,y,z\n0,0,1\n1,1,0", "Line 3.*length"),
        ("x,y,z,x\n0,0,1,1", "repeats"),
        ("x,y,z\n", "no states"),
        ("r,theta,phi\n0.5,0,0", "pure states"),
        ("", "empty"),
        ('{"a": "0", "a": "1"}', "twice"),
        ("[[1, 0], [0, true]]", "state 1 holds True"),
        ("[[1, 0], [0, 1j]]", "needs quotes"),
        (b"\x80\x04K\x01.", "pickle"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"MATLAB 5.0 MAT-file", "damaged"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, words):
    with pytest.raises(ValueError, match=words):
        loaded(content, "states.txt")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        (CLEAN.replace("prior", "priro"), "'priro'"),
        ("theta,phi\n0,0\n2,0", "radians"),
    ],
)
def test_a_guess_is_told(content, words):
    with pytest.warns(UserWarning, match=words):
        assert len(loaded(content)) == 2


def load_edited(povm, edit):
    povm.save("povm.json")
    content = json.loads(Path("povm.json").read_text())
    edit(content)
    Path("povm.json").write_text(json.dumps(content))
    return POVM.load("povm.json")


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (2, [1.234], "does not perform its effects"),
        (0, "clear", "no standard gate"),
        (1, [5], "qubits"),
    ],
)
def test_a_saved_circuit_is_checked(place, value, words):
    def edit(content):
        next(step for step in content["circuit"]["steps"] if step[0] == "ry")[place] = value

    with pytest.raises(ValueError, match=f"povm.json is damaged.*{words}"):
        load_edited(cheapest_povm(optimal_povm(library.trine())), edit)


@pytest.mark.parametrize("name", ["qubit", "factors", "mixed_copies", "pure_copies"])
def test_a_saved_gamma_of_the_right_trace_must_be_feasible(name):
    def edit(content):
        real = content["gamma"]["matrices"][0]["real"]
        real[0][0] += 1e-3
        real[1][1] -= 1e-3

    with pytest.raises(ValueError, match="Γ is not above"):
        load_edited(POVMS[name](), edit)


@pytest.mark.parametrize(
    ("solve", "edit", "words"),
    [
        (POVMS["constrained"], lambda c: c["options"]["bounds"].update(max_error=0.01), "bounds"),
        (
            lambda: fixed_inconclusive_povm(STATES, rate=0.1),
            lambda c: c["options"].update(rate=0.9),
            "another rate",
        ),
        (POVMS["qubit"], lambda c: c.update(confidences=[1, 1, 1]), "no confidences"),
        (POVMS["qubit"], lambda c: c.update(kind="x"), "kind 'x' is unknown"),
        (POVMS["qubit"], lambda c: c.update(gamma=None), "wrong type"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(solve, edit, words):
    with pytest.raises(ValueError, match=words):
        load_edited(solve(), edit)


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("povm_*_v2.json")), ids=lambda f: f.stem)
def test_a_version_2_file_means_what_the_version_1_file_means(file):
    new, old = POVM.load(file), POVM.load(str(file).replace("_v2.json", "_v1.json"))
    assert (type(new), measurement_of(new).strategy) == (type(old), measurement_of(old).strategy)
    assert_close(new.success_probability, old.success_probability, 1e-9)
