"""A row that is open, or is no power line, never observes a bus."""

import networkx as nx
import pandas as pd
import pytest

from instances import load_grid
from support.files import GRIDS, corridors, folder
from wams.errors import InputError

PATH = [("A", "B"), ("B", "C")]
RING = [("A", "B"), ("A", "C"), ("B", "C")]


def triangle(tmp_path, heading, usual, last):
    """The last row closes the ring."""
    folder(tmp_path, lines=f"from,to,{heading}\nA,B,{usual}\nB,C,{usual}\nA,C,{last}")
    return sorted(corridors(load_grid(tmp_path / "lines.csv")))


@pytest.mark.parametrize(
    ("name", "buses", "count", "pmus", "note"),
    [
        ("normally_open_column.csv", 6, 5, 2, "out of service or open: 3"),
        ("telecom_rows", 4, 3, 2, "CC-C (microwave), CC-B (leased)"),
        ("footnote_row.xlsx", 6, 5, 2, "Source: survey of last spring"),
    ],
)
def test_files(wams, name, buses, count, pmus, note):
    grid = load_grid(GRIDS / name)
    assert (len(grid.buses), len(grid.ends)) == (buses, count)
    assert note in " ".join(grid.notes)
    assert wams("solve", GRIDS / name, "--json").json["objective"] == pmus


STATES = [
    ("LineStatus", "1", "0"),
    ("switch_state", "closed", "open"),
    ("is_closed", "True", "False"),
    ("is_tie", "0", "1"),
    ("isOpen", "false", "true"),
    ("ISOPEN", "0", "1"),
    ("IsInService", "1", "0"),
    ("linestatus", "1", "0"),
    ("status (1=open)", "0", "1"),
    ("Switch state [2 = open; 1 = closed at present]", "1", "2"),
    ("Normally Open (Y/N)", "N", "Y"),
    ("normally_open", "", "x"),
    ("N/O", "no", "yes"),
    ("open", "closed", "open"),
    ("Normal state", "N/C", "N/O"),
    ("Normal position", "NC", "NO"),
    ("Breaker", "Closed", "Open"),
    ("to_switch_closed", "1", "0"),
    ("Energised", "yes", "no"),
    ("de-energized", "0", "1"),
    ("Operational status", "In service", "Decommissioned"),
    ("disabled", "0.0", "1.0"),
    ("Schaltzustand", "geschlossen", "offen"),
    ("status,in_service", "1,1", "1,0"),
    ("open,under construction", "0,0", "0,1"),
    ("type", "line", "tie"),
    ("type", "line", "Leased line"),
    ("type", "OHL with fibre", "Fibre optic cable"),
    ("Link type", "pipe-type cable", "MW link"),
    ("carrier", "AC", "gas"),
    ("type,category", "a,power", "a,telecom"),
]


@pytest.mark.parametrize(("heading", "usual", "last"), STATES)
def test_a_row_that_is_dropped(tmp_path, heading, usual, last):
    assert triangle(tmp_path, heading, usual, last) == PATH


@pytest.mark.parametrize(("heading", "usual", "last"), STATES[:4])
def test_graphs_and_frames(tmp_path, heading, usual, last):
    frame = pd.DataFrame({"from": list("ABA"), "to": list("BCC"), heading: [usual, usual, last]})
    graph = nx.from_pandas_edgelist(frame, "from", "to", heading)
    nx.write_graphml(graph, tmp_path / "grid.graphml")
    for source in (frame, {"lines": frame}, graph, tmp_path / "grid.graphml"):
        assert sorted(corridors(load_grid(source))) == PATH


@pytest.mark.parametrize(
    ("heading", "usual", "last"),
    [
        ("switch_state", "C", "O"),
        ("LineStatus", "1", "2"),
        ("Project status", "A", "P"),
        ("switch", "0", "1"),
        ("line_state", "A", "I"),
        ("closed", "x", ""),
        ("NO", "0", "1"),
        ("outage", "no", "yes"),
        ("open_in_summer", "0", "1"),
        ("mode", "on", "off"),
        ("Remarks", "", "Normally open at C"),
        ("Remarks", "rebuilt", "retired in 2019"),
        ("type", "line", "open switch"),
        ("status,is_tie", "1,0", "1,1"),
        ("type", "line", "private radio bearer"),
        ("medium", "copper", "microwave"),
        ("is_telecom", "0", "1"),
        ("is_power_line", "yes", "no"),
    ],
)
def test_a_row_in_doubt_is_refused(tmp_path, heading, usual, last):
    with pytest.raises(InputError, match=rf"line \d: .*'{heading.split(',')[-1]}'"):
        triangle(tmp_path, heading, usual, last)


@pytest.mark.parametrize(
    ("heading", "usual", "last"),
    [
        ("OPGW status", "existing", "planned"),
        ("Terrain", "forest", "open"),
        ("Outage rate", "0", "1"),
        ("Energised", "1978", "2004"),
        ("From state", "NC", "VA"),
        ("has_switch", "0", "1"),
        ("underground", "no", "yes"),
        ("Telecom", "none", "microwave"),
        ("type", "open wire", "gas insulated line"),
        ("type", "OPGW", "line + fibre"),
        ("Remarks", "", "crosses open country"),
    ],
)
def test_a_column_about_something_else(tmp_path, heading, usual, last):
    assert triangle(tmp_path, heading, usual, last) == RING


def test_a_tie_in_a_meshed_grid(tmp_path):
    lines = "from,to,{}\nA,B,0\nB,C,0\nA,C,0\nC,D,1"
    assert len(load_grid(folder(tmp_path, lines=lines.format("tie_line"))).ends) == 4
    with pytest.raises(InputError, match="may be open or closed"):
        load_grid(folder(tmp_path, lines=lines.format("is_tie")))


def test_a_site_that_only_telecom_reaches_is_no_bus(tmp_path):
    assert load_grid(folder(tmp_path, lines="from,to,type\nA,B,\nB,Mast,radio")).buses == ("A", "B")


def test_a_bus_that_is_not_energised(tmp_path):
    grid = folder(tmp_path, lines="from,to\nA,B\nB,C", buses="bus,is_energized\nA,1\nB,1\nC,0")
    assert load_grid(grid).buses == ("A", "B")


def test_a_table_of_open_lines_is_refused(tmp_path):
    with pytest.raises(InputError, match="seems to hold open"):
        load_grid(folder(tmp_path, lines="from,to\nA,B\nB,C\nA,C", open_lines="from,to\nA,C"))


@pytest.mark.parametrize("note", ["Source: survey, 2020, page 3", "* estimated", "\nAll as of May"])
def test_a_footnote_is_neither_a_bus_nor_a_branch(tmp_path, note):
    tables = {"lines": f"from,to\nA,B\n{note}", "buses": f"name\nA\nB\nNorth Hill Main\n{note}"}
    grid = load_grid(folder(tmp_path, **tables))
    assert (grid.buses, len(grid.ends)) == (("A", "B", "North Hill Main"), 1)


def test_a_row_that_is_cut_short_is_no_footnote(tmp_path):
    with pytest.raises(InputError, match="line 3: the bus under 'to' is missing"):
        load_grid(folder(tmp_path, lines="from,to\nA,B\nNorth Hill Main"))
