import pytest

from mininet_scenarios.accounting import Membership, account
from mininet_scenarios.probes import Stream
from mininet_scenarios.scenario import load_scenario
from topology_discovery import FileError

START = "topology: nsfnet\ntimeline:\n  - create: {session: a, source: 8, to: [9]}\n"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("topology: nowhere\ntimeline: [{wait: 1}]", 1, "no such file"),
        ("topology: nsfnet\ntimline: []", 2, "timline: no such key"),
        (START + "splitters: [88]", 4, "nearest names: 8"),
        (START + "regenerators: {88: 2}", 4, "nearest names: 8"),
        (START + "regenerators: {8: yes}", 4, "how many"),
        (START + "regenerators: [8]", 4, "for each site"),
        (START + "    expect: {regenerators: {88: 1}}", 4, "unknown node"),
        (START + "wavelengths: many", 4, "valid integer"),
        (START + "wavelengths: 4\nslots: 9", 5, "wavelengths or slots, not both"),
        (START + "transceivers: deeprmsa", 4, "give its slots too"),
        (START + "slots: 9\ntransceivers: nowhere.csv", 5, "no such file"),
        (START + "  - create: {session: b, source: 1, gbps: 50}", 4, "needs a flexible grid"),
        (START + "  - cut: [1, 14]", 4, "no fibre between 1 and 14"),
        (START + "  - drain: [1, 14]", 4, "no fibre between 1 and 14"),
        (START + "  - drain: [1, 2]\n    expect: {stayed: [b]}", 5, "no session 'b'"),
        (START + "  - cut: [1, 2]\n    expect: {stayed: [a]}", 5, "only a drain"),
        (START + "  - join: {session: b, node: 4}", 4, "no session 'b'"),
        (START + "  - delete: a\n  - leave: {session: a, node: 9}", 5, "no session 'a'"),
        (START + "  - {wait: 1, delete: a}", 4, "exactly one of"),
        (START + "  - {at: 2, wait: 1}\n  - {at: 1, wait: 1}", 5, "comes after one at 2 s"),
        (START + "  - create:\n      session: b\n      source: 1\n      to: 2", 7, "valid list"),
        (START + "  - create: {session: b, source: 1, algorithm: best}", 4, "unknown algorithm"),
        (START + "  - cut: [1, 2]\n    expect: {state: active}", 5, "which session"),
        (START + "expect:\n  - {nodes: [4], max_lost: 0}", 5, "4 is never a destination"),
        (START + "  - create: {session: b, source: 1, protection: 2}", 4, "protection is '1"),
        (START + "  - create: {session: b, source: 1, node_disjoint: yes}", 4, "needs protection"),
        (START + "  - wait: 1\n    expect: {session: a, unprotected: [99]}", 5, "unknown node"),
        (START + "  - wait: [1", 5, "not valid YAML"),
    ],
)
def test_a_mistake_is_reported_with_its_line(write, text, line, cause):
    with pytest.raises(FileError, match=cause) as error:
        load_scenario(str(write(text)))
    assert error.value.line == line


@pytest.mark.parametrize("pools", ["{8: 2, 10: 1}", "'8:2,10:1'"])
def test_regenerators_are_a_mapping_or_as_on_the_command_line(write, pools):
    _, network = load_scenario(str(write(f"{START}regenerators: {pools}")))
    sites = {name: node.regenerators for name, node in network.nodes.items() if node.regenerators}
    assert sites == {"8": 2, "10": 1}


def test_loss_duplicates_and_leaks_are_held_against_membership():
    stream = Stream("s", "232.0.0.1", 0, sent_at=[float(second) for second in range(10)])
    stream.arrivals["d"] = [0, 2, 3, 3, 6, 9]
    found = account("a", "d", stream, [Membership(1.4, 1.5, 6.5, 6.6)], start=0)
    assert (found.expected, found.lost, found.duplicated, found.leaked) == (5, 2, 1, 2)
    assert found.outage_ms == 2000


def test_two_copies_are_merged_by_number():
    stream = Stream("s", "232.0.0.1", 0, list(map(float, range(10))), backup_group="232.0.0.2")
    stream.arrivals["d"] = [2, 3, 6]
    stream.backup_arrivals.update(d=[2, 4, 4, 6, 9], stranger=[5])
    found = account("a", "d", stream, [Membership(1.4, 1.5, 6.5, 6.6)], start=0)
    assert (found.expected, found.lost, found.duplicated, found.leaked) == (5, 1, 1, 1)
    assert (found.lost_on_group, found.lost_on_backup_group) == (2, 2)
    assert (found.outage_ms, found.one_copy_spans) == (1000, [(3, 5)])
    assert [copy.duplicated for copy in stream.delivery("d").copies] == [0, 1]
    assert stream.reached("stranger")
    assert account("a", "stranger", stream, [], start=0).leaked == 1


def test_a_step_asks_for_protection(write):
    step = "  - create: {session: b, source: 1, to: [9], protection: 1+1, node_disjoint: yes}"
    limits = load_scenario(str(write(START + step)))[0].timeline[1].create.demand.limits
    assert limits.options() == {"protection": "1+1", "node_disjoint": True}


@pytest.mark.parametrize("given", ["own.csv", "[{name: only, gbps: 50, slots: 3}]"])
def test_transceivers_beside_a_scenario_or_in_it(tmp_path, given):
    (tmp_path / "own.csv").write_text("name,gbps,slots\nonly,50,3")
    step = "  - create: {session: b, source: 1, to: [2], algorithm: ksp-ff, gbps: 75, paths: 2}"
    (path := tmp_path / "run.yaml").write_text(f"{START}{step}\nslots: 9\ntransceivers: {given}")
    scenario, network = load_scenario(str(path))
    assert (network.grid.slots, network.grid.transceivers.modes[0].name) == (9, "only")
    assert scenario.timeline[1].create.demand.limits.options() == {"gbps": 75, "paths": 2}
