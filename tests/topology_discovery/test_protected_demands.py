import io

import pytest
from openpyxl import Workbook

from tests.support.demand_files import loader, said
from topology_discovery import FileError

ULM = {"source": "Ulm", "destinations": ["Zug"]}
BODY = ULM | {"protection": "1+1", "node_disjoint": True, "backup_group": "232.9.0.1"}
HEADING = ["Source", "Destinations", "Protection", "Node-disjoint", "Backup group"]


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def table(protection):
    return f"{';'.join(HEADING)}\nUlm;Zug;{protection};yes;232.9.0.1\n"


def workbook(protection):
    book, saved = Workbook(), io.BytesIO()
    book.active.append(HEADING)
    book.active.append(["Ulm", "Zug", protection, True, "232.9.0.1"])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("form", "given"),
    [
        (list, [BODY]),
        (
            str,
            "- {source: Ulm, to: Zug, protection: 1+1, node_disjoint: y, backup_group: 232.9.0.1}",
        ),
        *((table, cell) for cell in ("1+1", "1 + 1", "'1+1", '="1+1"', "=1+1")),
        (workbook, "1+1"),
    ],
)
def test_a_demand_asks_for_protection(load, form, given):
    loaded = load(form(given))
    assert loaded.bodies == (BODY,)
    assert loaded.demands[0].limits.options() == {"protection": "1+1", "node_disjoint": True}


@pytest.mark.parametrize(("form", "cell"), [(table, "2"), (workbook, 2), (workbook, "=1+1")])
def test_a_spreadsheet_that_did_the_sum_is_told_of(load, form, cell):
    with pytest.raises(FileError, match=r"line 2: .*format the cell as text"):
        load(form(cell))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("1:1"), "not '1:1'"),
        ("source,to,node_disjoint\nUlm,Zug,yes\n", "node_disjoint needs protection"),
        ("source,to,backup_group\nUlm,Zug,232.9.0.1\n", "backup_group needs protection"),
    ],
)
def test_mistakes(load, text, cause):
    with pytest.raises(FileError, match=f"line 2: .*{cause}"):
        load(text)


def test_a_row_sets_the_default_aside(load):
    text = "source,to,protection\nUlm,Zug,\nUlm,Zug,Best effort\nUlm,Zug,None\nUlm,Zug,no\n"
    default = {"protection": "1+1", "node_disjoint": True}
    assert load(text, defaults=default).bodies == (
        ULM | default,
        ULM | default | {"protection": "best-effort"},
        ULM,
        ULM,
    )


def test_only_one_session_has_the_backup_group(load):
    loaded = load([BODY | {"volume": 2}], capacity=1, both_ways=True)
    assert [body.get("backup_group") for body in loaded.bodies] == ["232.9.0.1", None, None, None]
    assert {body["protection"] for body in loaded.bodies} == {"1+1"}
    assert "only the first of its sessions has the backup_group" in said(loaded)
