"""What a replay checks before it starts a lab. tests/emulation has the replays themselves."""

import pytest

from controller_app.core.settings import Settings
from lightforest.arguments import build_parser
from lightforest.cli import main
from mininet_scenarios.controller_process import DEFAULT_REST
from mininet_scenarios.probes import Delivery
from mininet_scenarios.replay import packet_counts


def test_the_lab_knows_the_controllers_default_hold_down():
    assert Settings().channel_rest == DEFAULT_REST


def test_packets_at_other_nodes_are_leaks():
    got = {"b": Delivery(10, 7, 2, 0), "c": Delivery(10, 10, 0, 0), "d": Delivery(10, 4, 0, 0)}
    counts = packet_counts(got, ["b", "c"])
    assert counts == {"received": 17, "lost": 3, "duplicated": 2, "leaked": 4}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--algorithm hslt --max-km 9", "--algorithm and --max-km can only be used with --trace"),
        ("--trace t.csv --controller 127.0.0.1", "needs the lab's own controller"),
        ("--trace t.csv --request-log ./t.csv", "would replace the trace"),
        ("--trace absent.csv", "absent.csv: No such file"),
    ],
)
def test_bad_flags_are_refused(flags, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("time,duration,source,destinations\n0,1,1,2\n")
    assert main(["lab", "nsfnet", *flags.split()]) == 2
    assert said in capsys.readouterr().err


def test_older_abbreviations_keep_their_meaning():
    args = build_parser().parse_args(["lab", "nsfnet", "--tra", "deeprmsa", "--re", "matrix"])
    assert (args.transceivers, args.read_as) == ("deeprmsa", "matrix")
