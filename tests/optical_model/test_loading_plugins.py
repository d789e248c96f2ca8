import os
import sys

import pytest

from optical_model import ALGORITHMS, InvalidInput, load_plugins, plugins, route
from tests.support.plugins import install, unicast

HEAD = "from optical_model import ALGORITHMS, Algorithm\n"


def test_a_file_runs_once_however_it_is_named(plugin, nsfnet, monkeypatch, capsys):
    path = plugin(unicast(top="print('run')\n"), "my plug-ins/first try.py")
    monkeypatch.chdir(path.parent)
    assert load_plugins(["first try.py", path]) == ["mine"]
    assert load_plugins("../my plug-ins/first try.py") == ["mine"]
    assert capsys.readouterr().out == "run\n"
    assert route(nsfnet, "8", ["9", "10", "11"], "mine").link_stress == 3


def test_an_edited_file_runs_again_and_a_later_call_takes_the_name(plugin):
    load_plugins([path := plugin(unicast())])
    first = ALGORITHMS["mine"]
    load_plugins([plugin(unicast(), "other.py")])
    assert ALGORITHMS["mine"] is not first
    load_plugins([path])
    assert ALGORITHMS["mine"] is first
    load_plugins([plugin(unicast().replace("(solve)", "(solve, km_metric=True)"))])
    assert ALGORITHMS["mine"].km_metric


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "said"),
    [
        (HEAD + "def broken(:\n", "line 2: SyntaxError: "),
        (unicast() + "import json\njson.loads('')", "line 10: JSONDecodeError: Expecting value"),
        ("import no_such_library", "line 1: ModuleNotFoundError: No module named"),
        ("raise ValueError('two\\nlines')", "line 1: ValueError: two lines"),
        ("import sys\nsys.exit(3)", "line 2: SystemExit: 3"),
        ("", "it adds nothing"),
        (HEAD + "if __name__ == '__main__':\n    ALGORITHMS['a'] = 1", "it adds nothing.*outside"),
        (HEAD + 'ALGORITHMS["a"] = lambda _: 1', "line 2: .*an Algorithm.*not a function"),
        (unicast("hslt"), "line 8: 'hslt' is built in"),
        (unicast("a,b"), "line 8: 'a,b' is no name"),
        (unicast() + "del ALGORITHMS['exact']", "it removes the algorithm 'exact'"),
        ("import optical_model as o\no.load_plugins([__file__])", "line 2: .*it loads itself"),
        ("\0", ".*null bytes"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_one_line_and_changes_nothing(plugin, source, said):
    before = list(ALGORITHMS.items())
    with pytest.raises(InvalidInput, match=rf"^plug-in \S*mine\.py: {said}") as refusal:
        load_plugins([plugin(source)])
    assert "\n" not in str(refusal.value)
    assert list(ALGORITHMS.items()) == before
    assert load_plugins([plugin(unicast())]) == ["mine"]


def test_what_is_no_file(tmp_path):
    with pytest.raises(InvalidInput, match=r"plug-in nowhere\.py: No such file"):
        load_plugins(["nowhere.py"])
    with pytest.raises(InvalidInput, match="Is a directory"):
        load_plugins([tmp_path])


def test_two_files_may_not_share_a_name(plugin):
    with pytest.raises(InvalidInput, match=r"b\.py: .*a\.py adds 'mine' too"):
        load_plugins([plugin(unicast(), "a.py"), plugin(unicast(), "b.py")])


def test_files_with_one_stem_each_have_their_own_neighbours(plugin):
    for name in "ab":
        plugin(f"NAME = {name!r}", f"{name}/helpers.py")
    source = HEAD + "import helpers\nALGORITHMS[helpers.NAME] = Algorithm(print)"
    assert load_plugins([plugin(source, "a/mine.py"), plugin(source, "b/mine.py")]) == ["a", "b"]


@pytest.mark.parametrize("stem", ["random", "colorsys", "networkx"])
def test_a_file_hides_no_module(plugin, stem):
    path = plugin(unicast(top=f"import {stem}\nassert {stem}.__file__ != __file__\n"), f"{stem}.py")
    assert load_plugins([path]) == ["mine"]
    assert sys.modules[stem].__file__ != str(path)


@pytest.mark.parametrize("order", [1, -1])
def test_a_plug_in_that_another_imports_runs_once(plugin, order, capsys):
    base = plugin(unicast("base", top="print('run')\n"), "base.py")
    built_on_it = plugin(unicast(top="import base\n"))
    assert load_plugins([base, built_on_it][::order]) == ["base", "mine"]
    assert capsys.readouterr().out == "run\n"


def test_dataclasses_a_file_beside_it_and_a_main_block(plugin):
    plugin("from-data", "name.txt")
    top = """\
    from __future__ import annotations
    import dataclasses, pathlib
    @dataclasses.dataclass
    class Policy:
        name: str = pathlib.Path(__file__).with_name("name.txt").read_text()
    if __name__ == "__main__":
        raise SystemExit("not a script")
    """
    source = unicast(top=top).replace("'mine'", "Policy().name")
    assert load_plugins([plugin(source, "2 policies.py")]) == ["from-data"]


def test_entry_points_load_and_broken_ones_are_notices(plugin, tmp_path, monkeypatch, caplog):
    install(tmp_path, "good", unicast("good"))
    late = HEAD + "def register():\n    ALGORITHMS['late'] = Algorithm(print)"
    install(tmp_path, "late", late, "late:register")
    install(tmp_path, "broken", unicast("half") + "1 / 0")
    install(tmp_path, "idle", "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "installed_modules", [])
    plugins._load_installed.cache_clear()
    assert sorted(load_plugins()) == sorted(load_plugins()) == ["good", "late"]
    broken, idle = sorted(caplog.messages)
    assert "broken.py, line 9: ZeroDivisionError" in broken
    assert "idle (idle): it adds nothing" in idle


def test_a_setting_lists_files(plugin):
    odd = str(plugin("", "Smith, 12:30/mine.py"))
    assert plugins.files_in(f" a.py, b.py{os.pathsep}c.py,\n{odd}") == ["a.py", "b.py", "c.py", odd]
    assert plugins.files_in("") == []
