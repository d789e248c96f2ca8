"""`lightforest fibre`, against the real API on fake switches."""

import json
from contextlib import closing

import networkx as nx
import pytest

from lightforest.cli import main
from optical_model import OpticalNetwork
from tests.support.dashboard import Site


@pytest.fixture
def site(monkeypatch):
    """A triangle with two fibres between 1 and 2, and a spur to 4."""
    graph = nx.MultiGraph(["12", "12", "23", "31", "34"])
    with closing(Site(OpticalNetwork.from_graph(graph))) as serving:
        monkeypatch.setenv("LIGHTFOREST_URL", serving.url)
        yield serving


def test_two_nodes_mean_all_their_fibres_and_an_id_means_one(site, capsys):
    session = site.create("1", "2")
    assert main(["fibre", "drain", "2", "1", "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["fibres"]
    assert session.id in first["moved"] + second["moved"]
    assert site.net.current(session).forest.cost == 2
    assert main(["fibre", "undrain", first["id"]]) == 0
    assert "is in service" in capsys.readouterr().out
    assert main(["fibre", "list"]) == 0
    (row,) = (line for line in capsys.readouterr().out.splitlines() if "drained" in line)
    assert row.startswith(second["id"])


def test_it_exits_1_if_a_session_stays(site, capsys):
    session = site.create("1", "4")
    assert main(["fibre", "drain", "3", "4"]) == 1
    printed = capsys.readouterr().out
    assert "NOT EMPTY" in printed
    assert f"{session.id} STAYS" in printed
    assert "no other fibres lead there" in printed


@pytest.mark.parametrize(
    ("words", "said"),
    [(["1", "4"], "no fibre between 1 and 4"), (["1", "9"], "unknown node"), (["1-2"], "no fibre")],
)
def test_a_fibre_that_is_not_there_is_bad_input(site, capsys, words, said):
    assert main(["fibre", "drain", *words]) == 2
    assert said in capsys.readouterr().err
