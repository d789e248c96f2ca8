import json

import openpyxl
import pytest

from optical_model import InvalidInput, Mode
from optical_model.plant.transceivers import DEEPRMSA, OPENROADM
from tests.support.machine import gnpy_examples
from topology_discovery import FileError, load_transceivers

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
        sheet.append(list(vars(mode).values()))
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
    with pytest.raises(InvalidInput, match="built in are openroadm and deeprmsa"):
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
