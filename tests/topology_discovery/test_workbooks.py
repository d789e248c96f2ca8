import json
import re
import subprocess
import zipfile

import openpyxl
import pytest

from tests.support.machine import BIN, gnpy_examples
from topology_discovery import FileError, load_topology
from topology_discovery.live.inventory import load_inventory

LINKS = [["From", "To", "Length (km)"], ["Ulm", "Wels", 70.125], ["Wels", "Zug", 45]]
LINE = [("Ulm", "Wels", 70.125), ("Wels", "Zug", 45.0)]


def fibres(topology):
    return sorted((each.a, each.b, each.km) for each in topology.fibres)


@pytest.fixture
def xlsx(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_an_edge_list_under_a_title_and_above_a_total(xlsx):
    rows = [["Our backbone"], [], *LINKS, ["Total", None, 115.125]]
    assert fibres(load_topology(xlsx(Sheet1=[[None, *row] for row in rows]))) == LINE


def test_a_matrix(xlsx):
    rows = [[None, "Ulm", "Wels", "Zug"], ["Ulm", 0, 70.125], ["Wels", 70.125, 0, 45]]
    assert fibres(load_topology(xlsx(Distances=[*rows, ["Zug", None, 45, 0]]))) == LINE


def test_a_sheet_of_nodes_beside_the_links(xlsx):
    nodes = [["Name", "Splitter"], ["Ulm", True], ["Wels", False], ["Zug"], ["Chur"]]
    topology = load_topology(xlsx(Nodes=nodes, Links=LINKS, Notes=[["draft"]]))
    assert [node.name for node in topology.nodes if node.splitter] == ["Ulm"]
    assert (len(topology.nodes), fibres(topology)) == (4, LINE)
    assert topology.notices == ("ignored the sheet 'Notes'",)


def test_a_sheet_of_remarks_is_no_matrix(xlsx):
    path = xlsx(About=[["Exported by Ann"], ["Draft"]], Sheet1=LINKS)
    assert fibres(load_topology(path)) == LINE


def test_of_two_networks_the_user_chooses(xlsx):
    path = xlsx(Old=LINKS[:2], New=LINKS)
    with pytest.raises(FileError, match="sheet=NAME"):
        load_topology(path)
    assert fibres(load_topology(path, read_as="sheet=new")) == LINE


def test_a_bad_cell_gets_its_sheet_and_row(xlsx):
    with pytest.raises(FileError, match=r"line 4: in sheet 'Links'.*'far'"):
        load_topology(xlsx(Links=[*LINKS, ["Zug", "Ulm", "far"]]))


def test_a_formula_that_was_never_calculated_is_not_taken_for_a_blank(xlsx):
    with pytest.raises(FileError, match=r"line 4: .*formula with no saved value"):
        load_topology(xlsx(Links=[*LINKS, ["Zug", "Ulm", "=C2+C3"]]))
    assert fibres(load_topology(xlsx(Links=[*LINKS, ["Total", None, "=C2+C3"]]))) == LINE


def test_a_stray_cell_far_away_is_refused_before_room_is_made_for_it(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ900000"] = "From", "stray"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(FileError, match="far from all the others"):
        load_topology(tmp_path / "book.xlsx")


def test_a_damaged_workbook(xlsx, write):
    with pytest.raises(FileError, match="cannot be opened"):
        load_topology(write(xlsx(Links=LINKS).read_bytes()[:-200]))


def test_an_inventory(xlsx):
    inventory = load_inventory(xlsx(Switches=[["name", "dpid", "splitter"], ["Ulm", 17, True]]))
    assert inventory.by_dpid[17].name == "Ulm"


def edited(path, *changes):
    """The workbook as another program would have saved it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        (name,) = (name for name, part in parts.items() if re.search(old, part))
        parts[name] = re.sub(old, new, parts[name])
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


@pytest.mark.parametrize("row", [["Zug", "Ulm", "#DIV/0!"], ["#REF!", "Ulm", 5], ["Zug", "#N/A"]])
def test_an_error_cell_is_not_taken_for_a_blank(xlsx, row):
    with pytest.raises(FileError, match=r"line 4: .*spreadsheet error #"):
        load_topology(xlsx(Links=[*LINKS, row]))


def test_a_formulas_zero_counts_only_if_it_was_calculated(xlsx):
    path = edited(xlsx(Links=[*LINKS, ["Zug", "Ulm", "=C2*0"]]), (r"<v ?/>|<v></v>", "<v>0</v>"))
    with pytest.raises(FileError, match=r"line 4: .*formula with no saved value"):
        load_topology(path)
    assert ("Ulm", "Zug", 0) in fibres(load_topology(edited(path, ('fullCalcOnLoad="1"', ""))))


def test_merged_cells_and_a_row_of_units(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Backbone"], ["From", "To", "Length"], [None, None, "m"], ["Wels", "Ulm", 70125]]
    for row in [[], *rows, [None, "Zug", 45000]]:
        book.active.append([None, *row])
    # The last link is two rows high, and is still one link.
    for cells in ("B2:D2", "B3:B4", "C3:C4", "B5:B7", "C6:C7", "D6:D7"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "book.xlsx")
    assert fibres(load_topology(tmp_path / "book.xlsx")) == LINE


def test_gnpys_sheet_of_services_is_no_network(xlsx):
    rows = [["route id", "Source", "Destination", "TRX type"], [0, "Ulm", "Zug", "Voyager"]]
    with pytest.raises(FileError, match="lists demands"):
        load_topology(xlsx(Service=rows))


def ods_cell(text, attributes=""):
    start = f'<table:table-cell office:value-type="string" {attributes}>'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def ods_row(*cells, times=1):
    marked_up = "".join(each if each.startswith("<") else ods_cell(each) for each in cells)
    return f'<table:table-row table:number-rows-repeated="{times}">{marked_up}</table:table-row>'


@pytest.fixture
def ods(tmp_path):
    def save(*rows):
        spaces = (f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text", "calcext"))
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
                f'<table:table table:name="Links">{ods_row(*LINKS[0])}{"".join(rows)}'
                "</table:table></office:spreadsheet></office:body></office:document-content>",
            )
        return tmp_path / "book.ods"

    return save


ODS_GAP = '<table:table-cell table:number-columns-repeated="1000"/>'


def test_open_document_with_a_merged_cell_and_formatting_to_the_sheets_end(ods):
    path = ods(
        ods_row(ods_cell("Wels", 'table:number-rows-spanned="2"'), "Ulm", "70.5", ODS_GAP),
        ods_row("<table:covered-table-cell/>", "Zug", "45"),
        ods_row(ODS_GAP, times=1_000_000),
    )
    assert fibres(load_topology(path)) == [("Ulm", "Wels", 70.5), LINE[1]]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (ods_cell("#REF!", 'office:string-value="" calcext:value-type="error"'), "error #REF!"),
        ('<table:table-cell table:formula="of:=1+2"/>', "no saved value"),
    ],
    ids=["failed", "uncalculated"],
)
def test_open_documents_formulas(ods, cell, cause):
    with pytest.raises(FileError, match=f"line 2: .*{cause}"):
        load_topology(ods(ods_row("Ulm", "Wels", cell)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        [ods_row(ODS_GAP, times=60_000), ods_row(ODS_GAP, "stray")],
        [ods_row(ods_cell("x", 'table:number-columns-repeated="1000"'), times=60_000)],
        [ods_row("x" * 20_000, times=100_000)],
    ],
    ids=["far", "repeated", "long"],
)
def test_a_small_open_document_cannot_ask_for_gigabytes(ods, rows):
    capped = ["sh", "-c", 'ulimit -d 1000000; exec "$@"', "sh"]  # in kB
    command = [*capped, BIN / "lightforest", "topology", "show", ods(*rows)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "the limit of" in done.stderr


def test_gnpy_sheets_are_read_by_heading_and_each_way_apart(xlsx):
    nodes = [["State", "CITY", "type"], ["-", "Ulm"], ["-", "Hut", "Roadm"], ["-", "Wels"]]
    heading = ["Cable", "NODE Z", "Node A", "Distance (km)", "distance (km)"]
    links = [heading, ["c1", "Hut", "Ulm", 50, 90], ["c2", "Hut", "Wels", 50, 90]]
    topology = load_topology(xlsx(Nodes=nodes, Links=links))
    assert fibres(topology) == [("Ulm", "Wels", 140)]
    (notice,) = topology.notices
    assert "'Hut' has the type 'Roadm'" in notice


def test_sheets_that_only_resemble_gnpys_keep_every_site(xlsx):
    nodes = [["State", "City", "Type"], *(["-", name, "core"] for name in ("Ulm", "Wels", "Zug"))]
    assert (
        fibres(load_topology(xlsx(Nodes=nodes, Links=[["Node A", "Node Z", "km"], *LINE]))) == LINE
    )


def test_gnpy_sheets_join_spans_at_amplifier_sites(xlsx):
    nodes = [["City", "Type"], ["Ulm", "ROADM"], ["Hut", "ILA"], ["Wels", "ROADM"], ["Zug"]]
    links = [["Node A", "Node Z", "Distance (km)"], ["Ulm", "Hut", 30], ["Wels", "Hut", 40.125]]
    assert fibres(load_topology(xlsx(Nodes=nodes, Links=[*links, ["Wels", "Zug", 45]]))) == LINE


@pytest.mark.parametrize("name", ["meshTopologyExampleV2.xls", "CORONET_Global_Topology.xls"])
def test_gnpys_own_workbooks_give_the_network_that_it_makes_of_them(name, write):
    path = gnpy_examples() / name
    from gnpy.tools.convert import xls_to_json_data

    converted = write(json.dumps(xls_to_json_data(path)))
    ours, theirs = (fibres(load_topology(each)) for each in (path, converted))
    assert [each[:2] for each in ours] == [each[:2] for each in theirs] != []
    assert [each[2] for each in ours] == pytest.approx([each[2] for each in theirs], abs=0.01)
