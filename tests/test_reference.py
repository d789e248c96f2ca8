"""Every public name's docstring is complete, and its examples run."""

import ast
import doctest
import inspect
import re
import sys
from contextlib import closing
from dataclasses import fields
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from textwrap import dedent
from typing import get_args

import pytest

from optical_model import Limits, reshape, route, validate
from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.light.tree import Reach
from optical_model.refusals import Cause, Reason
from optical_model.request import Request
from tests.support.dashboard import Site

CLIENT, LAB, SIMULATION = "controller_app.client", "mininet_scenarios", "lightforest.simulation"
ENVIRONMENT = "lightforest.environment"
MODULES = ["optical_model", "topology_discovery", SIMULATION, ENVIRONMENT, LAB, CLIENT]
FOR_ALGORITHMS = [Solution, tree_by_tree, Request.blocked]
FOR_ALGORITHMS += [Draft.along, Draft.nearest, Draft.attach, Draft.free_slots]
ONLY_RETURNED = [Reach, Reason]


def exported(module):
    return {name: getattr(import_module(module), name) for name in import_module(module).__all__}


def methods(cls):
    """The public ones that this project wrote, which leaves out those of tuples and exceptions."""
    ours = (base for base in cls.__mro__ if base.__module__.startswith(tuple(MODULES)))
    for name in (name for base in ours for name in vars(base) if not name.startswith("_")):
        if inspect.isroutine(member := getattr(cls, name)) and not is_property(member):
            yield member


def is_property(member):
    return isinstance(member, property | cached_property) or inspect.isdatadescriptor(member)


def public():
    """Each class, function and method, with the module whose names its examples may use."""
    for module in MODULES:
        for value in filter(callable, exported(module).values()):
            if module == SIMULATION and value.__module__.startswith("topology_discovery"):
                continue  # it only passes these on
            yield module, value
            if inspect.isclass(value):
                yield from ((module, method) for method in methods(value))
    yield from (("optical_model", value) for value in FOR_ALGORITHMS + ONLY_RETURNED)


@cache
def definitions(module):
    """By qualified name. They are read from the source, since a module may be compiled."""
    path = Path(sys.modules[module].__file__)
    source = path.with_name(f"{path.name.partition('.')[0]}.py").read_text(encoding="utf-8")
    return definitions_in(source)


def definitions_in(source):
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
            inner = (each for each in node.body if isinstance(each, ast.FunctionDef))
            found |= {f"{node.name}.{each.name}": each for each in inner}
    return found


def sections(node):
    """The names that each NumPy-style section lists."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", ast.get_docstring(node) or "")
    return {
        title: {word for line in re.findall(r"(?m)^[\w*][^:\n]*", text) for word in words(line)}
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }


def words(text):
    return re.findall(r"\w+", text)


def parameters(function):
    names = (each.arg for each in ast.walk(function.args) if isinstance(each, ast.arg))
    return set(names) - {"self", "cls"}


def uncaught(node):
    """Its parts, without those whose errors it may catch."""
    guarded = node.body if isinstance(node, ast.Try) and node.handlers else []
    for child in ast.iter_child_nodes(node):
        if child not in guarded:
            yield child
            yield from uncaught(child)


def errors(name, known, seen=()):
    """What it raises itself, or through the functions and methods of its own module."""
    found = set()
    for node in uncaught(known[name]):
        if isinstance(node, ast.Raise):
            found.add(ast.unparse(getattr(node.exc, "func", node.exc) or node))
        elif isinstance(node, ast.Call):
            called = re.sub(r"^self\b", name.partition(".")[0], ast.unparse(node.func))
            if isinstance(known.get(called), ast.FunctionDef) and called not in (*seen, name):
                found |= errors(called, known, (*seen, name))
    return found


def gaps(name, known):
    """What the docstring of this definition lacks."""
    node = known[name]
    if not ast.get_docstring(node):
        return ["a docstring"]
    listed = sections(node)
    if isinstance(node, ast.ClassDef):
        return class_gaps(name, known, listed)
    lacking = [
        f"the parameter {each}" for each in parameters(node) - listed.get("Parameters", set())
    ]
    lacking += [
        f"a parameter for {each}" for each in listed.get("Parameters", set()) - parameters(node)
    ]
    if (raised := errors(name, known)) and "Raises" not in listed:
        lacking.append(f"Raises, for {', '.join(sorted(raised))}")
    if "Examples" not in listed or ">>>" not in ast.get_docstring(node):
        lacking.append("an example")
    if "doctest: +SKIP" in ast.get_docstring(node):
        lacking.append("an example that runs")
    return sorted(lacking)


def class_gaps(name, known, listed):
    """It must describe its constructor's parameters, or else its fields, and its properties."""
    body = known[name].body
    wanted = {each.target.id for each in body if isinstance(each, ast.AnnAssign)}
    if constructor := known.get(f"{name}.__init__"):
        wanted = parameters(constructor)
    described = listed.get("Parameters", set()) | listed.get("Attributes", set())
    lacking = [f"the parameter {each}" for each in wanted - described if each[0] != "_"]
    for method in (each for each in body if isinstance(each, ast.FunctionDef)):
        is_getter = any(ast.unparse(each).endswith("property") for each in method.decorator_list)
        if is_getter and method.name[0] != "_" and not ast.get_docstring(method):
            lacking.append(f"a docstring for {method.name}")
    return sorted(lacking)


def cases(wanted):
    return [
        pytest.param(module, value, id=value.__qualname__)
        for module, value in public()
        if wanted(module, value)
    ]


def examples_in(*modules):
    return cases(lambda module, value: module in modules and ">>>" in (value.__doc__ or ""))


def run_examples(module, value):
    parser, report = doctest.DocTestParser(), []
    examples = parser.get_doctest(value.__doc__, exported(module), value.__qualname__, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert runner.run(examples, out=report.append).failed == 0, "".join(report)


@pytest.mark.parametrize(("module", "value"), cases(lambda *_: True))
def test_the_docstring_is_complete(module, value):
    assert gaps(value.__qualname__, definitions(value.__module__)) == []


@pytest.mark.parametrize("function", [route, reshape, validate])
def test_the_keywords_for_limits_are_all_named(function):
    entry = function.__doc__.partition("**options")[2].partition("\n\n")[0]
    assert {each.name for each in fields(Limits)} <= set(words(entry))


def test_the_glossary_lists_exactly_the_causes():
    glossary = (Path(__file__).parents[1] / "docs" / "glossary.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\| `(\w+)` \|", glossary) == list(get_args(Cause))


def test_each_kind_of_gap_is_noticed():
    source = '''
        class Lamp:
            """A lamp."""
            colour: str
            @property
            def lit(self): ...
            def light(self, watts, *, dim):
                """Light it.

                Parameters
                ----------
                watts, volts
                    Not dim.
                """
                self._check()
            def _check(self):
                raise ValueError("blown")
    '''
    known = definitions_in(dedent(source))
    assert gaps("Lamp", known) == ["a docstring for lit", "the parameter colour"]
    assert gaps("Lamp._check", known) == ["a docstring"]
    assert gaps("Lamp.light", known) == [
        "Raises, for ValueError",
        "a parameter for volts",
        "an example",
        "the parameter dim",
    ]


@pytest.mark.parametrize(
    ("module", "value"), examples_in("optical_model", "topology_discovery", SIMULATION)
)
def test_an_example_of_the_library(module, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(module, value)


@pytest.mark.parametrize(("module", "value"), examples_in(ENVIRONMENT))
def test_an_example_of_the_environment(module, value):
    run_examples(module, value)


@pytest.mark.timeout(30)  # an example may wait for an event
@pytest.mark.parametrize(("module", "value"), examples_in(CLIENT))
def test_an_example_of_the_client(module, value, nsfnet, monkeypatch):
    with closing(Site(nsfnet)) as site:
        monkeypatch.setenv("LIGHTFOREST_URL", site.url)
        run_examples(module, value)


@pytest.mark.emulation
@pytest.mark.parametrize(("module", "value"), examples_in(LAB))
def test_an_example_of_the_lab(module, value):
    run_examples(module, value)
