"""The shape of the package, as docs/development.md draws it."""

import ast
import graphlib
import importlib
import inspect
import re

import pytest

import qiskit_qdisc
from tests.oracles import ROOT

PACKAGE = ROOT / "qiskit_qdisc"
MODULES = {
    file.relative_to(PACKAGE).with_suffix("").parts: ast.parse(file.read_text(encoding="utf-8"))
    for file in sorted(PACKAGE.rglob("*.py"))
}
FOLDERS = sorted({parts[:-1] for parts in MODULES} - {()})
EVERYWHERE = {"_support", "_version"}


def relative_imports(parts):
    """The full path of each import's source, and the names taken from it."""
    for node in ast.walk(MODULES[parts]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base, names = parts[: -node.level], [alias.name for alias in node.names]
            if node.module:
                yield (*base, *node.module.split(".")), names
            else:
                yield from (((*base, name), []) for name in names)


def stated_imports(folder):
    stated = re.search(r"Imports: (.*)\.", ast.get_docstring(MODULES[folder, "__init__"]), re.S)
    return set(re.findall(r"``(\w+)``", stated[1]))


@pytest.mark.parametrize("folder", [folder[0] for folder in FOLDERS if len(folder) == 1])
def test_a_folder_imports_just_what_it_states(folder):
    used = {
        source[0]
        for parts in MODULES
        if parts[0] == folder
        for source, _ in relative_imports(parts)
    }
    assert used - {folder} - EVERYWHERE == stated_imports(folder)


def test_the_stated_imports_run_one_way():
    order = ["_support", "quantum_info", "library", "solvers", "strategies", "circuits"]
    order += ["protocols", "devices", "results", "experiment", "visualization", "cli"]
    for (folder,) in (folder for folder in FOLDERS if len(folder) == 1):
        assert stated_imports(folder) <= set(order[: order.index(folder)])
    assert "devices" not in stated_imports("results")
    assert "solvers" not in stated_imports("devices") | stated_imports("circuits")


def test_a_folder_is_entered_only_through_its_init():
    for parts in MODULES:
        for source, names in relative_imports(parts):
            assert source[:-1] == parts[: len(source) - 1], (parts, source)
            assert not [name for name in names if re.match(r"_[^_]", name)], (parts, names)
            if source in FOLDERS:
                offered = importlib.import_module(".".join(("qiskit_qdisc", *source))).__all__
                assert set(names) <= set(offered), (parts, source)


def test_modules_import_each_other_in_no_cycle():
    """Imports inside functions, and those for the type checker, count too."""
    graph = {
        parts: {source if source in MODULES else (*source, "__init__") for source, _ in imports}
        for parts in MODULES
        for imports in [relative_imports(parts)]
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("parts", MODULES, ids="/".join)
def test_a_module_names_its_tolerances_and_the_errors_that_it_catches(parts):
    constants = [node for node in MODULES[parts].body if isinstance(node, ast.Assign)]
    named = {node for constant in constants for node in ast.walk(constant)}
    for node in set(ast.walk(MODULES[parts])) - named:
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            assert not 0 < node.value <= 1e-3, node.lineno
        if isinstance(node, ast.ExceptHandler):
            assert not re.search(r"\b(Base)?Exception\b", ast.unparse(node.type)), node.lineno
        if isinstance(node, ast.Call):
            assert not re.match(r"suppress\(.*\b(Base)?Exception\b", ast.unparse(node)), node.lineno


def test_devices_know_no_strategy():
    names = {
        name
        for parts in MODULES
        if parts[0] == "devices"
        for _, imported in relative_imports(parts)
        for name in imported
    }
    assert not names & {"Ensemble", "Measurement", "Strategy", "StrategyPOVM"}


@pytest.mark.parametrize("parts", MODULES, ids="/".join)
def test_a_module_touches_only_underscore_names_of_its_own(parts):
    nodes = list(ast.walk(MODULES[parts]))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {a.attr for a in attributes if isinstance(a.ctx, ast.Store)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    touched = {a.attr for a in attributes if re.fullmatch(r"_\w*[^_]", a.attr)}
    assert touched - {"_replace", "_asdict", "_fields"} <= own


def public_functions():
    for name in qiskit_qdisc.__all__:
        value = getattr(qiskit_qdisc, name)
        if inspect.isfunction(value):
            yield value
        elif inspect.isclass(value) or inspect.ismodule(value):
            members = (getattr(value, m) for m in dir(value) if not m.startswith("_"))
            members = (m for m in members if inspect.isfunction(m) or inspect.ismethod(m))
            yield from (m for m in members if m.__module__.startswith("qiskit_qdisc"))
    yield from (
        getattr(qiskit_qdisc, name)
        for name in ("Ensemble", "POVM", "Experiment", "Sweep", "Tomography")
    )


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda f: f.__qualname__)
def test_public_arguments_are_documented_and_typed(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            assert re.search(rf"^ +{name}: ", function.__doc__, re.MULTILINE), name
            assert not re.search(r"(^|\| )Any\b", parameter.annotation), name
    if inspect.isfunction(function) or inspect.ismethod(function):
        returns_nothing = inspect.signature(function).return_annotation == "None"
        assert returns_nothing or "Returns:" in function.__doc__
