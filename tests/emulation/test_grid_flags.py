import pytest

from lightforest.cli import main
from mininet_scenarios import start_lab

pytestmark = pytest.mark.emulation


def test_a_lab_takes_a_table_and_a_session_its_rate(write, capsys):
    network = write("links: [[a, b, 100], [b, c, 100]]")
    (table := network.with_name("own.csv")).write_text("name,gbps,ghz\nonly,50,37.5")
    with start_lab(network, slots=12, transceivers=table) as lab:
        url = ["--url", lab.client.url]
        create = ["session", "create", "--source", "a", "--to", "c", "--algorithm", "ksp-ff"]
        assert main([*create, "--gbps", "150", "--paths", "2", *url]) == 0
        assert "slots 1-9, only: a -> b -> [c]" in capsys.readouterr().out
        assert main(["session", "list", *url]) == 0
        assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()] == [
            "gbps",
            "150",
        ]
        (session,) = lab.client.sessions()
        assert lab.count_packets(session, 20)["c"].received == 20
