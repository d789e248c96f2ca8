import json
from dataclasses import replace

import openpyxl
import pytest

from optical_model import Blocked, InvalidInput, Mode, Optics, route
from optical_model.plant.transceivers import DEEPRMSA, OPENROADM, OPENROADM_V5
from tests.support.demand_files import TOWNS
from tests.support.machine import gnpy_examples
from topology_discovery import FileError, load_transceivers
from topology_discovery.files.transceivers import stated_transceivers, transceivers_field

MODES = (Mode("long haul", 100, 3, 11.5), Mode("métro", 1200, 6, 22, 600))
CSV = (
    "name,gbps,ghz,gsnr_db,max_km,guard_slots\nlong haul,100,37.5,11.5,,1\nmétro,1200,75,22,600,1\n"
)
HEAD = "name,gbps,slots,max_km\n"


def library(*types):
    listed = [{"type_variety": name, "mode": modes} for name, modes in types]
    return {"Transceiver": listed}


def gnpy_mode(name, **changes):
    return {"format": name, "bit_rate": 100e9, "min_spacing": 40e9, "OSNR": 12} | changes


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        "mode\trate\tfrequency slots\tOSNR\treach\tguard\n\tTb/s\t\tdB\tm\tGHz\n"
        "long haul\t0.1\t3\t11.5\t\t12.5\nmétro\t1.2\t6\t22\t600000\t12.5",
        "Our modes:\n\nMode;Bit rate (Gb/s);Baud rate;Slot width (GHz);Required OSNR (dB);"
        "Reach (km);Guard band (GHz)\nlong haul;100;32;37,5;11,5;-;12,5\nmétro;1200;69;75;22;600;",
        "guard_slots,1\nModulation,Capacity,Width (slots),OSNR,Reach\n"
        "long haul,100G,3,11.5 dB,unlimited\nmétro,1.2 Tb/s,6,22,600 km",
        "guard_slots: 1\nmodes:\n  long haul: {gbps: 100, slots: 3, gsnr_db: 11.5}\n"
        "  métro: {gbps: 1200, width: 70 GHz, gsnr_db: 22, max_km: 600}",
        "- name: long haul\n  gbps: 100\n  slots: 3\n  gsnr_db: 11.5\n  guard_slots: 1\n"
        "- name: métro\n  gbps: 1200\n  slots: 6\n  gsnr_db: 22\n  maxKm: 600",
        json.dumps({"guard_slots": 1, "modes": [vars(mode) for mode in MODES]}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_table_however_it_is_written(tmp_path, text, encoding):
    (path := tmp_path / "own.txt").write_text(text, encoding=encoding)
    found = load_transceivers(path, [])
    assert (found.name, found.modes, found.guard_slots) == ("own", MODES, 1)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Modes")
    sheet.append(["name", "gbps", "slots", "gsnr_db", "max_km"])
    for mode in MODES:
        sheet.append(list(mode.figures.values()))
    book.save(path := tmp_path / "own.xlsx")
    notices = []
    assert load_transceivers(path, notices).modes == MODES
    assert notices == ["own.xlsx: ignored the sheet 'Sheet'"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a,100,3\n", 1, "needs a heading row"),
        (HEAD, 1, "lists no modes"),
        (HEAD + "a,100,3\nA,200,3", 3, "'A' is listed twice"),
        (HEAD + "a,,3", 2, "needs its rate"),
        (HEAD + "a,100,,5", 2, "needs its width"),
        (HEAD + "a,100,2.5", 2, "whole number"),
        (HEAD + "a,100e9,2", 2, "rate of the mode 'a' must be from"),
        (HEAD + "a,100,2,0", 2, "must be above 0"),
        (HEAD + 'a,100,2,"1,250"', 2, "ambiguous"),
        ("name,gbps,slots,raech\na,100,3,5", 1, "did you mean reach"),
        ("name,gbps,width\na,100,4", 2, "a count goes under the heading 'slots'"),
        ("name,gbps,slots,ghz\na,100,3,50", 2, "wider in GHz than its 3 slots"),
        ("name,gbps,slots,guard\na,100,3,1\nb,200,3,2", 3, "one for all modes"),
        ("modes:\n  - {name: a, gbps: 1, slots: 1}\n  - {name: b, slots: 1}", 3, "needs its rate"),
        (json.dumps(library(("t", [gnpy_mode("a", bit_rate=100)]))), 1, "bit_rate is in bit/s"),
        ('{"Edfa": []}', 1, "no 'Transceiver' mode"),
    ],
)
def test_a_mistake_gets_its_line(write, text, line, cause):
    with pytest.raises(FileError, match=cause) as refusal:
        load_transceivers(write(text))
    assert refusal.value.line == line


def test_names():
    assert load_transceivers(" DeepRMSA") is DEEPRMSA
    with pytest.raises(InvalidInput, match="built in are openroadm, openroadm-v5, deeprmsa"):
        load_transceivers("open-roadm")


def test_notices_are_logged_unless_they_are_collected(write, caplog):
    load_transceivers(write("name,gbps,slots,colour\na,100,3,red\nb,200,3,blue"))
    assert "ignored 'colour'" in caplog.text
    assert "no gsnr_db or max_km limits the modes a, b" in caplog.text


@pytest.mark.parametrize(
    "wrap", [lambda data: data, lambda data: {"gnpy-eqpt-config:equipment": data}]
)
def test_a_library_keeps_names_apart_and_says_what_it_skipped(write, wrap):
    data = library(
        ("x", [gnpy_mode("one"), gnpy_mode("two", OSNR="15.5")]),
        ("y", [gnpy_mode("One", min_spacing=50e9), gnpy_mode("three", OSNR=None)]),
    )
    notices = []
    found = load_transceivers(write(json.dumps(wrap(data))), notices)
    assert found.modes == (
        Mode("x: one", 100, 4, 12),
        Mode("two", 100, 4, 15.5),
        Mode("y: One", 100, 4, 12),
    )
    assert notices == ["input.txt: skipped 'three' of 'y', which has no OSNR"]


def test_gnpys_openroadm_library_differs_from_ours_in_the_rate_that_it_is_told_of():
    notices = []
    found = load_transceivers(gnpy_examples() / "eqpt_config_openroadm_ver5.json", notices)
    theirs = {(mode.gbps, mode.slots, mode.gsnr_db) for mode in found.modes}
    missing = [m.name for m in OPENROADM.modes if (m.gbps, m.slots, m.gsnr_db) not in theirs]
    assert missing == ["200G 16QAM"]
    (notice,) = notices
    assert "DP-16QAM' has a bit_rate of 100 Gb/s, which was used" in notice


@pytest.mark.parametrize("heading", ["slots (12.5 GHz)", "No. of 12.5GHz slots", "Width (slots)"])
def test_a_count_of_slots_may_state_their_width(write, heading):
    (mode,) = load_transceivers(write(f"name,gbps,{heading}\nfar,100,3\n")).modes
    assert mode.slots == 3


def test_a_format_that_serves_several_rates_is_named_with_each(write):
    table = "format,gbps,slots,reach\nQPSK,100,3,900\nQPSK,200,6,800\n8QAM,300,6,400\n"
    modes = load_transceivers(write(table)).modes
    assert [mode.name for mode in modes] == ["100G QPSK", "200G QPSK", "8QAM"]
    with pytest.raises(FileError, match="line 5: the mode 'QPSK' is listed twice"):
        load_transceivers(write(f"{table}QPSK,200,7,850\n"))


@pytest.mark.parametrize("group", [{"QPSK": {"slots": 3}}, [{"QPSK": {"slots": 3}}]])
def test_modes_that_are_grouped_by_rate_are_refused_as_such(write, group):
    with pytest.raises(FileError, match="as by rate, under '40'"):
        load_transceivers(write(json.dumps({"40": group})))


def test_a_librarys_other_names(write):
    data = library(("x", [gnpy_mode("a", other_name=["b"])]), ("y", [gnpy_mode("a", OSNR=15)]))
    data["Transceiver"][1]["other_name"] = ["z"]
    modes = load_transceivers(write(json.dumps(data))).modes
    assert {m.name: m.gsnr_db for m in modes} == {"x: a": 12, "b": 12, "y: a": 15, "z: a": 15}


def tuning(**bands):
    data = library(*((name, [gnpy_mode(name)]) for name in bands))
    for entry, (lowest, highest) in zip(data["Transceiver"], bands.values(), strict=True):
        entry["frequency"] = {"min": lowest * 1e12, "max": highest * 1e12}
    return json.dumps(data)


def test_a_type_that_cannot_tune_to_the_grid_is_not_used(write):
    notices = []
    text = tuning(C=(191.35, 196.1), L=(186, 190.8), blue=(194, 196), red=(191.3, 193.3))
    assert [mode.name for mode in load_transceivers(write(text), notices).modes] == ["C", "red"]
    long, blue, red = notices
    assert "skipped a type, as 'L' tunes from 186 to 190.8 THz" in long
    assert "skipped a type, as 'blue'" in blue
    assert "at most 160 slots" in red
    with pytest.raises(FileError, match=r"none of its transceivers .* starts at 191\.3 THz"):
        load_transceivers(write(tuning(L=(186, 190.8))))


@pytest.mark.parametrize(
    ("spectra", "margin"),
    [
        ([], 2),
        ([{"sys_margins": 0}], 0),
        ([{"type_variety": "c", "sys_margins": 5}, {"type_variety": "l", "sys_margins": 1}], 5),
        ([{"type_variety": "l", "sys_margins": 1}, {"sys_margins": 4}], 4),
    ],
)
def test_a_librarys_margin_is_the_networks(write, spectra, margin):
    path = write(json.dumps(library(("x", [gnpy_mode("a")])) | {"SI": spectra}))
    found = load_transceivers(path)
    assert TOWNS.network(slots=40, transceivers=found).optics.margin_db == margin
    assert stated_transceivers(transceivers_field(found), [], path.parent) == found
    stricter = replace(TOWNS, optics=Optics(margin_db=7))
    assert stricter.network(slots=40, transceivers=found).optics.margin_db == 7


def test_a_librarys_margin_decides_what_is_lit_unless_the_request_has_its_own(write):
    data = library(("x", [gnpy_mode("a")])) | {"SI": [{"sys_margins": 29}]}
    network = TOWNS.network(slots=40, transceivers=write(json.dumps(data)))
    assert route(network, "Ulm", ["Zug"], margin_db=2).trees[0].mode == "a"
    with pytest.raises(Blocked, match="no mode reaches that far"):
        route(network, "Ulm", ["Zug"])


def test_version_5_has_the_figures_of_gnpys_library():
    theirs = load_transceivers(gnpy_examples() / "eqpt_config_openroadm_ver5.json", []).modes
    unnamed = {replace(mode, name="it", gbps=1) for mode in theirs}
    assert {replace(mode, name="it", gbps=1) for mode in OPENROADM_V5.modes} < unnamed
    signals = [OPENROADM_V5.signal(mode, 100, Optics(), None) for mode in OPENROADM_V5.modes]
    assert [round(each.max_km) for each in signals] == [2874, 1437, 1437, 1078, 719]


@pytest.mark.parametrize(
    "text",
    [
        "name,gbps,slots,baud_gbd,power_offset_db,tx_osnr_db,cd_penalties,pdl_penalties\n"
        "a,400,7,63.1,1.5,36,12000:0.5 4000:0,4",
        "name;gbps;slots;Baud (GBd);power_offset_db;Tx OSNR (dB);CD penalties;PDL penalties\n"
        "a;400;7;63,1;1,5;36;4000: 0, 12000: 0,5;4:0",
        "- {name: a, gbps: 400, slots: 7, baud_gbd: 63.1, power_offset_db: 1.5, tx_osnr_db: 36,\n"
        "   cd_penalties: {4000: 0, 12000: 0.5}, pdl_penalties: [[4, 0]]}",
    ],
)
def test_a_table_states_a_modes_symbol_rate_power_and_penalties(write, text):
    penalties = {"cd_penalties": ((4000, 0), (12000, 0.5)), "pdl_penalties": ((4, 0),)}
    expected = Mode("a", 400, 7, baud_gbd=63.1, power_offset_db=1.5, tx_osnr_db=36, **penalties)
    read = load_transceivers(write(text))
    assert read.modes == (expected,)
    kept = json.loads(json.dumps(transceivers_field(read)))
    assert stated_transceivers(kept, [], None) == read


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("cd_penalties", "4000 12000", "pairs of an amount and its dB"),
        ("cd_penalties", "4000:much", "must be a number"),
        ("baud_gbd", "63e9", "must be from 1 to 1000"),
    ],
)
def test_a_bad_detail_is_refused(write, heading, cell, message):
    with pytest.raises(FileError, match=message):
        load_transceivers(write(f"name,gbps,slots,{heading}\na,100,4,{cell}"))


def test_a_data_sheets_remarks_get_notices(write):
    text = "name,gbps,slots,Baud (GBd),cd_penalty\na,100,4,32 GBd,1\nb,400,7,60 to 64,1"
    read = load_transceivers(write(text), notices := [])
    assert [mode.details for mode in read.modes] == [{"baud_gbd": 32}, {}]
    assert "ignored 'cd_penalty'" in notices[0] and "ignored '60 to 64'" in notices[1]


def test_what_gnpy_judges_by_and_we_do_not_gets_a_notice(write):
    mode = gnpy_mode("a", **{"rx-channel-power-min-dbm": -18})
    load_transceivers(write(json.dumps(library(("type", [mode]))), "input.json"), notices := [])
    assert ["ignored rx-channel-power-min-dbm of 'a'" in each for each in notices] == [True]
