import gzip
import pickle
import zipfile

import networkx
import pytest

from instances import load
from instances.load import load_grid
from support.files import GRIDS
from wams.errors import InputError


@pytest.mark.parametrize("name", ["path.gml", "path.gr"])
@pytest.mark.parametrize("ending", ["", ".txt"])
def test_paths(tmp_path, name, ending):
    (path := tmp_path / (name + ending)).write_bytes((GRIDS / name).read_bytes())
    grid = load_grid(path)
    assert (grid.buses, grid.circuits.sum(), grid.zero_injection) == ((1, 2, 3, 4), 3, None)


@pytest.mark.parametrize("write", [networkx.write_gml, networkx.write_graphml])
def test_attributes_and_parallel_edges(tmp_path, write):
    graph = networkx.MultiGraph()
    graph.add_nodes_from([("São", {"zero_injection": 1}), ("Elm", {"zero_injection": 0, "pos": "1,2"})])
    graph.add_edges_from([("São", "Elm", {"length_km": 4.5})] * 2)
    write(graph, tmp_path / "grid.xml")
    grid = load_grid(tmp_path / "grid.xml")
    assert (grid.buses, grid.zero_injection, list(grid.circuits)) == (("São", "Elm"), ("São",), [2])
    assert not grid.coordinates


def test_graphml_defaults(tmp_path):
    graph = networkx.path_graph(3)
    graph.graph["edge_default"] = {"status": "open"}
    graph.edges[0, 1]["status"] = "closed"
    networkx.write_graphml(graph, tmp_path / "grid.graphml")
    assert load_grid(tmp_path / "grid.graphml").circuits.sum() == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gr", b"p ds 4 3\n1 2\n", "states 3 edges, but the file has 1"),
        ("a.gr", b"c note\np ds 2 1\n1 3\n", "line 3: a vertex should be from 1 to 2"),
        ("a.gr", b"1 2\n", "not a PACE graph"),
        ("a.gml", b"graph [ node", "not readable GML"),
        ("a.graphml", b"<graphml>", "not readable GraphML"),
        ("a.gml", b'<a xmlns:gml="http://www.opengis.net/gml"/>', "Geography Markup Language"),
        ("lines.geojson", b"{}", "is GeoJSON.*CSV"),
        ("a.json", b'{"type": "FeatureCollection"}', "is GeoJSON"),
        ("a.json", '{"type": "FeatureCollection"}'.encode("utf-16"), "is GeoJSON"),
        ("a.json", b'{"bus": {"1": {"bus_i": 1}}}', "PowerModels JSON"),
        ("a.xml", b'<?xml version="1.0"?><osm version="0.6"/>', "OpenStreetMap"),
        ("a.xml", b'<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#"/>', "folder or zip"),
        ("a.xml", b"<a/>", "is XML, but not"),
        ("a.txt", b"* note\r\n$$General;ID(a:40)\r\n", "PowerFactory DGS"),
        ("a.txt", b"Clear\nNew Circuit.feeder\n", "OpenDSS"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0\0\0", "save it as .xlsx"),
        ("a.dat", pickle.dumps({}), "pickle"),
        ("a.csv", gzip.compress(b"from,to", mtime=0), "unpack it"),
        ("a.SAV", b"", "RAW"),
    ],
)
def test_refusals(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_grid(tmp_path / name)


@pytest.mark.parametrize(("member", "message"), [("lines.shp", "shapefile"), ("lines.csv", "unpack it")])
def test_other_zip_files(tmp_path, member, message):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "")
    with pytest.raises(InputError, match=message):
        load_grid(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("text", "is_raw"),
    [
        ("0 100.0\n\n\n1,3,0.0,0.0,0.0,0.0,1,1.0,0.0,'N1',110.0,1\n", True),
        (" 0,   100.00   / PSS/E-29.0\ntitle\n\n1,'A',110\n", True),
        ("@!IC\n0,100,36,0,0,50.0\n\n\n0 / end of system-wide data\n", True),
        ("0 1.0\n1.0 0\n", False),
        ("0 100.0 30\n100.0 0 20\n30 20 0\n", False),
        ("1 20.0 33\n20 3 12\n3 4 9\n4 5 9\n", False),
    ],
)
def test_raw_is_told_from_numbers(tmp_path, text, is_raw):
    (tmp_path / "a.txt").write_text(text)
    path = tmp_path / "a.txt"
    assert load._format_of(path, load._start(path)) == ("raw" if is_raw else "table")
