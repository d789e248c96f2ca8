import json
import zipfile

import openpyxl
import pytest

from tests.support.machine import gnpy_examples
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


def test_open_document(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in LINKS)
    spaces = (f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text"))
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Links">{"".join(rows).replace("70.125", "70.5")}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert fibres(load_topology(tmp_path / "book.ods")) == [("Ulm", "Wels", 70.5), LINE[1]]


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
