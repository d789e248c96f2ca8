import json
import math
import random
from contextlib import closing, suppress
from dataclasses import replace
from urllib.request import ProxyHandler, build_opener

import networkx as nx
import pytest

from controller_app.core.controller import Controller
from controller_app.core.errors import StoreError
from controller_app.core.reports import SwitchReports
from controller_app.core.settings import Settings, read_settings
from controller_app.core.storage.sqlite import SqliteStore
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.requirements import LabError
from optical_model import Blocked, Grid, InvalidInput, OpticalNetwork
from optical_model.plant.transceivers import DEEPRMSA, Mode, Transceivers
from optical_model.routing import route_demand
from tests.support import oracle
from tests.support.fakes import FakeNetwork, call
from topology_discovery import load_transceivers
from topology_discovery.live.inventory import Inventory


def network_of(lengths, **grid):
    """`lengths` is in kilometres, by the two digits that name a fibre's ends."""
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, **({"slots": 12, "transceivers": "deeprmsa"} | grid))


LENGTHS = {"12": 500, "23": 500}
LINE = network_of(LENGTHS)
RING = network_of(dict.fromkeys(["12", "23", "34", "41"], 500))
FIXED = {"slots": None, "transceivers": None}


def test_the_api_shows_rates_runs_and_modes():
    api = FakeNetwork(LINE).api()
    request = {"source": "1", "destinations": ["3"], "gbps": 75, "algorithm": "ksp-ff", "paths": 2}
    reply = call(api, "POST", "/v1/sessions", request)
    session = models.Session.model_validate_json(reply.body)
    (tree,) = session.forest.trees
    assert (session.gbps, session.paths) == (75, 2)
    assert (session.forest.gbps, session.forest.spectrum) == (75, 6)
    assert (tree.wavelength, tree.slots, tree.mode, tree.n, tree.m) == (1, 3, "8QAM", -285, 3)

    link = models.Network.model_validate_json(call(api, "GET", "/v1/network").body).links[0]
    assert (link.slots, link.used_backward) == (12, {})
    assert link.used == link.used_forward == dict.fromkeys("123", session.id)
    modes = models.Modes.model_validate_json(call(api, "GET", "/v1/modes").body).transceivers
    assert [mode.name for mode in modes] == ["BPSK", "QPSK", "8QAM", "16QAM"]
    assert (modes[1].gbps, modes[1].slots, modes[1].gsnr_db, modes[1].max_km) == (25, 1, None, 2500)
    assert b"lightforest_wavelength_use_ratio 0.25" in call(api, "GET", "/metrics").body


def test_a_fixed_grid_has_no_slots_or_transceivers_and_takes_no_rate():
    api = FakeNetwork(OpticalNetwork.from_graph(nx.Graph(["12"]))).api()
    assert call(api, "GET", "/v1/network").json["links"][0]["slots"] is None
    assert call(api, "GET", "/v1/modes").json["transceivers"] == []
    reply = call(api, "POST", "/v1/sessions", {"source": "1", "destinations": ["2"], "gbps": 100})
    assert (reply.status_code, "needs a flexible grid" in reply.json["detail"]) == (422, True)


def signals(net, session):
    return [(tree.slots, tree.mode) for tree in net.current(session).forest.trees]


def test_a_join_never_retunes_a_lit_tree():
    net = FakeNetwork(network_of(LENGTHS, slots=20))
    session = net.create("1", "2")
    flows = {key: actions for key, actions in net.light_flows().items() if key[0] != 1}
    net.controller.join(session.id, "3")
    assert signals(net, session) == [(3, "16QAM"), (4, "8QAM")]
    assert flows.items() <= net.light_flows().items()
    assert net.lit(session) == ["2", "3"]
    message = net.controller.events.after(0, 0)[-1]["message"]
    assert "2 served at 100 Gb/s, slots 1-3 in 16QAM + " in message

    assert net.controller.regroom(session.id)[1]
    assert (signals(net, session), net.lit(session)) == ([(4, "8QAM")], ["2", "3"])
    net.controller.leave(session.id, "3")
    assert (signals(net, session), net.lit(session)) == ([(4, "8QAM")], ["2"])


def test_a_repair_takes_a_wider_run_on_a_longer_way_and_a_rename_keeps_it():
    net = FakeNetwork(RING)
    session = net.create("1", "2")
    net.cut("1", "2")
    assert (signals(net, session), net.lit(session)) == ([(5, "QPSK")], ["2"])
    net.disconnect("4")
    net.descriptions[4] = net.descriptions[4].replace("name=4", "name=four")
    net.connect("4")
    assert "four" in net.current(session).nodes()
    assert (signals(net, session), net.lit(session)) == ([(5, "QPSK")], ["2"])


def test_a_waiting_session_gets_a_run_whose_slots_came_free_in_turns():
    net = FakeNetwork(network_of(dict.fromkeys(["12", "23", "31"], 100), slots=4))
    waiting = net.create("1", "2", gbps=150)
    low, high = (net.create("1", "3", gbps=50) for _ in range(2))
    net.cut("1", "2")

    def delete(session):
        net.controller.delete(session.id)
        net.advance(2)

    delete(low)
    low = net.create("1", "3", gbps=50)
    delete(high)
    assert net.lit(waiting) == []
    delete(low)
    assert net.lit(waiting) == ["2"]


def test_ksp_ff_with_a_number_of_paths_is_served_though_its_answers_come_too_late():
    net = FakeNetwork(LINE)

    def overtaken(*request):
        forest = route_demand(*request)
        net.create("1", "2", gbps=25)
        return forest

    net.restart(route_slowly=overtaken)
    session = net.create("1", "2", algorithm="ksp-ff", paths=2)
    assert (signals(net, session), session.limits.paths) == ([(3, "16QAM")], 2)


@pytest.mark.filterwarnings("ignore:'200G' is no mode")
def test_a_client_is_told_that_a_fixed_grids_mode_is_only_a_threshold():
    net = FakeNetwork(LINE)
    (notice,) = net.create("1", "2", mode="200G").to_dict()["notices"]
    assert "only asks for a GSNR of 22.5 dB" in notice
    assert "notices" not in net.create("1", "2", mode="QPSK").to_dict()


def test_the_wavelengths_of_switches_do_not_count_and_cannot_be_set():
    narrow = network_of({"12": 500}, wavelengths=1, **FIXED)
    net = FakeNetwork(narrow, slots=8, transceivers="deeprmsa")
    assert signals(net, net.create("1", "2", gbps=350)) == [(8, "16QAM")]
    reply = call(net.api(), "PATCH", "/v1/nodes/1", {"wavelengths": 4})
    assert (reply.status_code, "flexible grid" in reply.json["detail"]) == (422, True)
    assert call(net.api(), "PATCH", "/v1/nodes/1", {"wavelengths": None}).json["wavelengths"] == 8


def grid_from(listed, **variables):
    environment = {f"LIGHTFOREST_{key.upper()}": text for key, text in variables.items()}
    return read_settings({"state": "x"}, environment).over(Inventory(grid=listed)).grid


def test_the_settings_win_over_the_inventory():
    listed = Grid(True, 12, "deeprmsa")
    assert grid_from(listed, algorithm="ksp-ff", mode="qpsk") == listed
    assert grid_from(listed, slots="320") == Grid(True, 320, "deeprmsa")
    assert grid_from(listed, transceivers="openroadm") == Grid(True, 12)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"slots": "0"}, "slots"),
        ({"slots": "1.5"}, "slots"),
        ({"slots": "many"}, "slots"),
        ({"transceivers": "deeprmsa"}, "give its slots too"),
        ({"slots": "12", "algorithm": "exact"}, "exact cannot route on a flexible grid"),
        ({"slots": "12", "mode": "QPSK"}, "own modes are '100G QPSK'"),
        ({"slots": "12", "mode": "100G", "algorithm": "ksp-ff"}, "ksp-ff cannot honour a GSNR"),
        ({"slots": "6", "mode": "400G 16QAM"}, "400G 16QAM takes 7 slots, and there are 6"),
        ({"slots": "3"}, "100G QPSK takes 4 slots"),
    ],
)
def test_settings_that_cannot_work_stop_the_start(variables, message):
    with pytest.raises(InvalidInput, match=f"bad setting: .*{message}"):
        grid_from(Grid(), **variables)


@pytest.mark.slow
def test_a_labs_own_transceivers_reach_its_controller_beside_another_inventory(write):
    modes = (Mode("far", 50, 2, max_km=900), Mode("near", 200, 3, gsnr_db=20))
    network = network_of(LENGTHS, transceivers=Transceivers("mine", modes, guard_slots=1))
    inventory = str(write("nodes: {a: {splitter: yes}}\n"))
    with (
        ControllerProcess({"inventory": inventory}, network=network) as controller,
        build_opener(ProxyHandler({})).open(f"{controller.client.url}/v1/modes") as reply,
    ):
        assert tuple(Mode(**each) for each in json.load(reply)["transceivers"]) == modes


@pytest.mark.slow
def test_a_missing_file_of_transceivers_stops_the_start(tmp_path):
    settings = {"slots": "12", "transceivers": str(tmp_path / "none.csv")}
    with pytest.raises(LabError, match="bad setting: unknown transceivers"):
        ControllerProcess(settings).__enter__()


def test_an_endless_reach_is_null_in_json():
    endless = Transceivers("mine", (Mode("any", 100, 1, max_km=math.inf),))
    api = FakeNetwork(network_of(LENGTHS, transceivers=endless)).api()
    assert call(api, "GET", "/v1/modes").json["transceivers"][0]["max_km"] is None


@pytest.mark.parametrize(
    ("stored", "opened", "message"),
    [
        (FIXED, {}, "stored on a fixed grid"),
        ({}, FIXED, "stored on a flexible grid.*slots = 4 or more.*'deeprmsa'"),
        ({}, {"slots": 3}, "uses slot 4, and this grid has 3"),
        ({}, {"transceivers": "openroadm"}, "transceivers 'deeprmsa', not 'openroadm'"),
        ({}, {"transceivers": replace(DEEPRMSA, guard_slots=0)}, "'deeprmsa', which have changed"),
        ({}, {"transceivers": replace(DEEPRMSA, modes=DEEPRMSA.modes[1:])}, "have changed"),
    ],
)
def test_a_state_from_another_grid_is_refused_and_left_whole(tmp_path, stored, opened, message):
    path = tmp_path / "state.db"
    net = FakeNetwork(network_of(LENGTHS, **stored), str(path))
    session = net.create("1", "3")
    net.store.close()
    before = path.read_bytes()
    store = SqliteStore(str(path))
    with closing(store), pytest.raises(StoreError, match=message):
        reports = SwitchReports(Settings(), Inventory(grid=network_of({}, **opened).grid), float)
        Controller(net, reports, store, Settings())
    assert path.read_bytes() == before
    net.restart()
    assert net.lit(session) == ["3"]
    net.store.close()


def test_a_state_opens_whose_library_is_now_read_with_other_names_and_bands(tmp_path, write):
    def kind(name, terahertz, **fields):
        mode = {"format": "a", "bit_rate": 100e9, "min_spacing": 50e9, "OSNR": 10, **fields}
        band = {"min": terahertz * 1e12, "max": (terahertz + 4.8) * 1e12}
        return {"type_variety": name, "frequency": band, "mode": [mode]}

    library = {"Transceiver": [kind("C", 191.3, other_name=["b"]), kind("L", 186)]}
    formerly = Transceivers("input", (Mode("C: a", 100.0, 4, 10.0), Mode("L: a", 100.0, 4, 10.0)))
    net = FakeNetwork(network_of(LENGTHS, transceivers=formerly), str(tmp_path / "state.db"))
    session = net.create("1", "2", mode="C: a")
    now = load_transceivers(write(json.dumps(library), "input.json"))
    assert [mode.name for mode in now.modes] == ["C: a", "b"]
    net.inventory = Inventory(grid=network_of({}, transceivers=now).grid)
    net.restart()
    assert (net.current(session), net.lit(session)) == (session, ["2"])
    net.store.close()


def test_an_exported_state_opens_with_more_slots_and_the_same_modes_by_another_name(tmp_path):
    path, copy = str(tmp_path / "state.db"), str(tmp_path / "copy.db")
    net = FakeNetwork(LINE, path)
    sessions = [net.create("1", "3", gbps=40, mode="qpsk", margin_db=1), net.create("2")]
    net.store.close()
    document = json.loads(json.dumps(export_state(Settings(path))))
    assert import_state(document, "it", Settings(copy), replace=False) == 2
    mine = replace(DEEPRMSA, name="mine", modes=DEEPRMSA.modes[::-1])
    net = FakeNetwork(network_of(LENGTHS, slots=20, transceivers=mine), copy)
    assert (list(net.sessions.values()), net.lit(sessions[0])) == (sessions, ["3"])
    net.store.close()


@pytest.mark.parametrize("change", [{"wavelength": 3}, {"slots": "wide"}, {"slots": 10**12}])
def test_an_import_with_overlapping_or_senseless_runs_is_refused(tmp_path, change):
    path = str(tmp_path / "state.db")
    net = FakeNetwork(LINE, path)
    net.create("1", "2")
    second = net.create("1", "2")
    net.store.close()
    document = export_state(Settings(path))
    document["sessions"][second.id]["trees"][0].update(change)
    with pytest.raises(StoreError, match="corrupt"):
        import_state(document, "it", Settings(path), replace=True)


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_on_a_crowded_grid_no_slot_is_used_twice_and_nobody_waits_in_vain(pairs):
    """The stateful test seldom has enough sessions to make them compete for runs."""
    rng, edges = random.Random(1), ["12", "23", "34", "45", "56", "61", "14", "25"]
    graph = nx.Graph([(*ends, {"km": 400}) for ends in edges])
    net = FakeNetwork(network_of(dict.fromkeys(edges, 400), fibre_pairs=pairs))
    waits = 0
    for _ in range(400):
        source, *names = rng.sample("123456", rng.randint(2, 4))
        session = rng.choice([*net.sessions.values()] or [None])
        action = rng.choice(["create", "create", "create", "delete", "member", "move", "fibre"])
        with suppress(Blocked):
            if action == "create" or session is None:
                algorithm = rng.choice(["hslt", "hierarchy", "hslt-plus", "ksp-ff"])
                net.create(source, *names, gbps=rng.randint(25, 100), algorithm=algorithm)
            elif action == "delete":
                net.controller.delete(session.id)
            elif action == "move":
                net.controller.regroom(session.id)
            elif action == "fibre":
                net.set_ports(list(net.down), up=True)
                net.cut(*rng.choice(edges))
            elif source in session.members:
                net.controller.leave(session.id, source)
            elif source != session.forest.source:
                net.controller.join(session.id, source)
        net.advance(2)
        forests = [forest.to_dict() for each in net.sessions.values() for forest in each.forests]
        oracle.check_spectrum(graph, forests, 12, pairs)
        for each in net.sessions.values():
            assert net.lit(each) == sorted(set(each.members) - set(each.unreachable))
            if each.unreachable:
                waits += 1
                refitted = net.controller.provisioning.refit(each)
                assert refitted.unreachable.keys() == each.unreachable.keys()
    assert waits > 100


@pytest.mark.parametrize("default", [{"min_gsnr_db": 22}, {"mode": "200G"}])
def test_naming_a_mode_of_the_transceivers_keeps_the_default_threshold(default):
    api = FakeNetwork(network_of({"12": 2000}), **default).api()
    request = {"source": "1", "destinations": ["2"]}
    refused = call(api, "POST", "/v1/sessions", request | {"mode": "BPSK"})
    assert (refused.status_code, "too noisy" in refused.text) == (409, True)
    assert call(api, "POST", "/v1/sessions", request | {"mode": "none"}).status_code == 201
