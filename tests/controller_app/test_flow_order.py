"""A switch may do the flow-mods between two barriers in any order. None may double the light."""

import itertools
from collections import Counter

import pytest

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import IN_PORT, TAGGED, rule

A, B = (rule(1, in_port=port, vlan_vid=TAGGED | 1) for port in (1, 2))
TO_3, TO_4, TO_5 = ((("output", port),) for port in (3, 4, 5))
GROUP = (("pop_vlan", 0), ("output", 9))
BACKUP = (("pop_vlan", 0), ("ipv4_dst", "232.2.0.0"), ("output", 9))
BOTH = GROUP + BACKUP[1:]


def fed(table):
    """How many flows feed each port with each address."""
    return Counter(
        (port, dict(actions[:at]).get("ipv4_dst"))
        for actions in table.values()
        for at, (kind, port) in enumerate(actions or ())
        if kind == "output"
    )


class Switch:
    def __init__(self, table):
        self.table, self.passed_through, self.failures = dict(table), [], {}
        self.tables = FlowTables(self, {})
        self.tables.want({"session": {1: table}})
        self.tables.presume_installed()

    def change_to(self, table):
        self.tables.want({"session": {1: table}})
        self.tables.push(())
        assert self.table == table

    def apply(self, changes):
        self.parts = [len(part) for part in changes[1] if part]
        for part in changes[1]:
            for count in range(len(part)):
                some = itertools.combinations(part, count + 1)
                self.passed_through += [fed(self.table | dict(each)) for each in some]
            self.table = {k: v for k, v in (self.table | dict(part)).items() if v is not None}
        return self.failures


@pytest.mark.parametrize(
    ("before", "after", "parts"),
    [
        ({A: TO_3 + TO_4, B: TO_5}, {A: TO_3, B: TO_4 + TO_5}, [1, 1]),
        ({A: TO_3 + TO_5, B: TO_4}, {A: TO_4 + TO_5, B: TO_3}, [2, 2]),
        ({A: TO_3 + GROUP, B: BACKUP}, {A: TO_3, B: BOTH}, [1, 1]),
        ({A: GROUP, B: BACKUP}, {A: BACKUP, B: GROUP}, [2, 2]),
        ({A: TO_3 + GROUP, B: TO_4}, {A: TO_3 + TO_5, B: GROUP}, [1, 2]),
        ({A: GROUP, B: BACKUP}, {B: BOTH}, [1, 1]),
        # Where nothing changes hands, no flow-mod or barrier is added.
        ({A: TO_3 + GROUP, B: BACKUP}, {A: GROUP, B: TO_4 + BACKUP}, [2]),
    ],
)
@pytest.mark.parametrize("rolled_back", [False, True])
def test_an_output_is_given_up_before_it_is_taken(before, after, parts, rolled_back):
    switch = Switch(before)
    switch.failures = {1: "has a full table"} if rolled_back else {}
    switch.change_to(after)
    assert switch.parts == parts
    switch.change_to(before)
    untouched = sum((fed({0: before[r]}) & fed({0: after[r]}) for r in after), Counter())
    for outputs in switch.passed_through:
        assert max(outputs.values(), default=1) == 1
        assert untouched <= outputs


def test_a_regenerator_that_turns_back_gives_up_its_output_first():
    retagged = (("vlan_vid", TAGGED | 2),)
    switch = Switch({A: TO_3 + retagged + (("output", IN_PORT),), B: TO_4})
    switch.change_to({A: TO_3, B: TO_4 + retagged + (("output", 1),)})
    assert switch.parts == [1, 1]
