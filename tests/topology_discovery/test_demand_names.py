import pytest

from tests.support.demand_files import loader

ENDS = {"source": "Ulm", "destinations": ["Zug"]}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Demand ID,source,destinations\n007,Ulm,Zug\n", "007"),
        ("no,source,destinations,Label\n1,Ulm,Zug,TV\n", "TV"),
        ("demand,source,destinations\nTV,Ulm,Zug\n", "TV"),
        ("source,destinations,comment\nUlm,Zug,ask Ann\n", None),
        ([{"id": 7, **ENDS}], "7"),
        ([{"id": 7, "name": "TV", **ENDS}], "TV"),
        ("DEMANDS (\n  D_1 ( Ulm Zug ) 1 5 UNLIMITED\n)\n", "D_1"),
        (
            '<network><demands><demand id="D_1"><source>Ulm</source><target>Zug</target>'
            "</demand></demands></network>",
            "D_1",
        ),
        (
            '<network><demand id="9" name="TV" ingressNodeId="Ulm" egressNodeId="Zug"/></network>',
            "TV",
        ),
        ({"path-request": [{"request-id": "0", "source": "Ulm", "destination": "Zug"}]}, "0"),
        ("route id,Source,Destination,TRX type\nr1,Ulm,Zug,\n", "r1"),
    ],
)
def test_a_name_goes_with_each_session_and_stays_out_of_its_request(tmp_path, content, name):
    loaded = loader(tmp_path)(content, both_ways=True)
    assert loaded.names == (name, name)
    assert loaded.bodies[0] == ENDS
