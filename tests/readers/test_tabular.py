"""Tables: what is read, and what becomes of the tables, columns and cells that are not."""

import zipfile

import networkx as nx
import pytest

from instances import load_grid
from support.files import GRIDS, PUBLIC, counts, folder, workbook
from wams import InputError

# The folders named pypsa_* were exported by PyPSA 1.2.4 and 1.4.0.
TABULAR = GRIDS / "tabular"
LINES = "from,to\nA,B\nB,C\nC,D"
BUSES = "bus,pd,pg\nA,0,9\nB,0,0\nC,0,0\nD,9,0"


def notes(grid):
    return "\n".join(grid.notes)


@pytest.mark.parametrize(
    ("name", "expected", "km", "zibs"),
    [
        ("pypsa_multilink", (4, 3, 3), 45, ("C",)),
        ("pypsa_dc_buses", (4, 3, 3), 45, ("B", "C")),
        ("pypsa_unplaced_bus", (4, 3, 3), None, ("B", "C")),
        ("pypsa_every_component", (10, 9, 9), 64, ("H", "I", "J")),
        ("formula.xlsx", (4, 3, 3), 15, ()),
        ("eur_metres", (4, 6, 3), 42.9, None),
        ("eur_apostrophe", (4, 3, 3), 42.9, None),
        ("andes_idx", (2, 1, 1), None, None),
        ("scigrid_links.csv", (3, 2, 2), 28.6, None),
        ("substation_a_b.xlsx", (7, 8, 8), 229.5, None),
    ],
)
def test_samples(name, expected, km, zibs):
    grid = load_grid(TABULAR / name)
    total = None if grid.km is None else round(grid.km.sum(), 1)
    assert (counts(grid), total, grid.zero_injection) == (expected, km, zibs)


def test_every_component_of_pypsa_is_known():
    grid = load_grid(TABULAR / "pypsa_every_component")
    assert "not understood" not in notes(grid)
    assert grid.transformers == (("I", "J"),)


def test_existing_pmus_and_fibre():
    plan = load_grid(TABULAR / "existing_pmu_column.xlsx").plan
    assert list(plan.installed) == ["Alder", "Gorse"]
    assert list(plan.existing_fibre) == [("Alder", "Birch Hill"), ("Elm Park", "Gorse")]


@pytest.mark.parametrize(
    ("column", "cells", "forbidden"),
    [("Forbidden", ("yes", "no", "", "no room"), "AD"), ("PMU allowed", ("yes", "no", "", "maybe"), "BD")],
)
def test_forbidden_sites_and_substations(tmp_path, column, cells, forbidden):
    rows = [f"{bus},{site},{cell}" for bus, site, cell in zip("ABCD", "NNS ", cells, strict=True)]
    grid = load_grid(folder(tmp_path, lines=LINES, buses="\n".join([f"bus,Substation,{column}", *rows])))
    assert list(grid.plan.forbidden) == list(forbidden)
    assert grid.substations == {"A": "N", "B": "N", "C": "S"}
    assert "write yes or no" in notes(grid)


@pytest.mark.parametrize("layout", [folder, workbook])
@pytest.mark.parametrize(
    ("name", "table", "zibs"),
    [
        ("Wind farms", "farm,Connection bus,MW\nNorth,B,30", ("C",)),
        ("Extras", "what,where\npump,c", ("B",)),
        ("Profile", "hour,B\n1,30", ("C",)),
        ("Wind farms", "farm,MW\nNorth,30", None),
        ("Wind farms", "bus,MW\nB,30\nElsewhere,20", None),
        ("Converters", "bus,MW\nB,30", ("C",)),
        ("Ties", "from,to\nA,C", ("B",)),
        ("Shunts", "bus,MVAr\nB,30", ("B", "C")),
        ("Notes", "All loads are in MW\nRevised in May", ("B", "C")),
        ("parts", "item,bus,bus_name,to_bus,to_bus_name,quantity,unit,cost\nPMU,B,,,,1,,40000", ("B", "C")),
    ],
)
def test_a_table_that_is_not_known(tmp_path, layout, name, table, zibs):
    grid = load_grid(layout(tmp_path, lines=LINES, buses=BUSES, **{name: table}))
    assert grid.zero_injection == zibs
    assert name in notes(grid)


def test_a_table_that_cannot_be_opened_may_inject(tmp_path):
    (tmp_path / "more.xls").write_bytes(b"old")
    assert load_grid(folder(tmp_path, lines=LINES, buses=BUSES)).zero_injection is None


def test_an_unknown_column_of_powers(tmp_path):
    buses = "bus,pd,pg,Wind (MW),Shunt MVAr,Owner\nA,0,9,,,x\nB,0,0,30,,x\nC,0,0,0.0,5,x\nD,9,0,,,x"
    grid = load_grid(folder(tmp_path, lines=LINES, buses=buses))
    assert grid.zero_injection == ("C",)
    assert "bus columns not used: Shunt MVAr, Owner" in grid.notes


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lines": LINES, "breaker_states": "line,state\nL1,open"}, "breaker_states seems to hold open"),
        ({"lines": "bus1,bus2,bus3\nA,B,C"}, "a branch joins 3 buses"),
        ({"lines": "from,to,status\nA,B,=1+0"}, "'status' is a formula with no saved value"),
        ({"lines": "from,to\nA,B\n=B2,=A2"}, "'from' is a formula with no saved value"),
        ({"one": "0,1\n1,0", "two": "0,1\n1,0"}, "may each hold the grid"),
    ],
)
def test_what_may_hide_a_connection_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        load_grid(workbook(tmp_path, **tables))


@pytest.mark.parametrize(
    ("saved", "recalculate", "zibs"),
    [
        ("><f>1</f><v>0</v>", False, ("B", "C")),
        (' t="str"><f>1</f><v></v>', False, ("B", "C")),
        ("><f>1</f><v>7</v>", True, ("C",)),
        ("><f>1</f><v>0</v>", True, ("C",)),  # as XlsxWriter saves any formula
    ],
)
def test_saved_values_of_formulas(tmp_path, saved, recalculate, zibs):
    source = workbook(tmp_path, lines=LINES, buses=BUSES.replace("B,0", "B,=1") + "\n,=SUM(B2:B5)")
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            text = text.replace("><f>1</f><v></v>", saved)
            new.writestr(name, text if recalculate else text.replace('fullCalcOnLoad="1"', ""))
    assert load_grid(tmp_path / "saved.xlsx").zero_injection == zibs


def test_kinds_of_branch(tmp_path):
    lines = "from,to,km,type\nA,B,5,\nB,C,1,Autotransformer\nC,D,1,Bus coupler\nD,E,1,Series reactor"
    grid = load_grid(folder(tmp_path, lines=lines, switches="from,to\nE,F"))
    assert (grid.transformers, grid.couplers) == ((("B", "C"),), (("C", "D"), ("E", "F")))
    assert grid.km.sum() == 5


@pytest.mark.parametrize(("ratios", "transformers"), [((1, 1), ()), ((0, 1), (("B", "C"),))])
def test_a_ratio_of_one_everywhere_marks_no_transformer(tmp_path, ratios, transformers):
    lines = "from,to,tap\nA,B,{}\nB,C,{}".format(*ratios)
    assert load_grid(folder(tmp_path, lines=lines)).transformers == transformers


def test_a_row_of_units_may_repeat_the_heading(tmp_path):
    assert load_grid(folder(tmp_path, lines="from,to,length_m\n,,m\nA,B,2500")).km.tolist() == [2.5]


def test_a_third_winding(tmp_path):
    grid = load_grid(folder(tmp_path, lines="from,to\n1,2", trafo="hv_bus,mv_bus,lv_bus\n2,3,4\n4,,5"))
    assert (grid.buses, grid.n_islands, grid.size) == ((1, 2, 3, 4, 5), 1, 6)


def test_a_line_with_no_circuits_is_dropped(tmp_path):
    assert counts(load_grid(folder(tmp_path, lines="from,to,circuits\nA,B,2\nB,C,0"))) == (3, 2, 1)


@pytest.mark.parametrize("layout", [folder, workbook])
def test_andes(tmp_path, layout):
    tables = {
        "Bus": "idx,u,name\n1,1,a\n2,1,b\n3,1,c",
        "Line": "idx,u,bus1,bus2,tap,trans\nL1,1,1,2,1,0\nL2,1,2,3,1,1\nL3,0,1,3,1,0",
        "PQ": "idx,u,bus,p0\nP1,1,3,0.5\nP2,0,2,0.5",
        "Slack": "idx,u,bus\nG,1,1",
        "Node": "idx,u\n1,1",
    }
    grid = load_grid(layout(tmp_path, **tables))
    assert (counts(grid), grid.zero_injection, grid.transformers) == ((3, 2, 2), (2,), ((2, 3),))


@pytest.mark.parametrize(
    ("lines", "buses"),
    [
        ("from,to\n'Alder, North','Birch'", ("Alder, North", "Birch")),
        ("from,to\n's-Hertogenbosch,Jones'", ("'s-Hertogenbosch", "Jones'")),
        ('from,to\n"Alder, North",O\'Hare', ("Alder, North", "O'Hare")),
    ],
)
def test_apostrophes(tmp_path, lines, buses):
    assert load_grid(folder(tmp_path, lines=lines)).buses == buses


def test_names_that_nearly_match():
    assert "'Cedar' and 'Cedar.' are taken as two buses" in load_grid(TABULAR / "trailing_dot.csv").notes
    assert "two buses" in notes(load_grid(nx.Graph([("Dörfli", "Dorfli")])))
    assert "two buses" not in notes(load_grid(nx.path_graph(["1-12", "11-2", 1, -1, "Юг", "Север"])))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", None])
@pytest.mark.parametrize("table", ["1,1,0,0\n1,1,1,0\n0,1,1,1\n0,0,1,1", "1,2\n2,3\n3,4"])
def test_a_matrix_or_a_list_without_a_header(tmp_path, table, delimiter):
    source = tmp_path / "grid.txt" if delimiter else workbook(tmp_path, A=table)
    if delimiter:
        source.write_text(table.replace(",", delimiter))
    grid = load_grid(source)
    assert [grid.corridor_ids(e) for e in range(len(grid.ends))] == [(1, 2), (2, 3), (3, 4)]


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")
@pytest.mark.parametrize(
    ("name", "buses", "transformers", "substations"),
    [("ac-dc-meshed", 6, 0, 0), ("entsoegridkit", 8_510, 1_017, 7_335), ("scigrid-de", 585, 96, 439)],
)
def test_public_tables(name, buses, transformers, substations):
    grid = load_grid(PUBLIC / name)
    found = len(grid.buses), len(grid.transformers), len(set(grid.substations.values()))
    assert found == (buses, transformers, substations)
    assert grid.km.sum() < 455_000  # all the rows of the largest, whose lengths are in metres


def test_an_id_in_scientific_notation(tmp_path):
    assert load_grid(folder(tmp_path, lines="from,to\n1.00E+01,2\n10,1E3")).buses == (2, 10, "1E3")


def test_a_row_of_dashes_under_the_header_is_no_branch(tmp_path):
    assert load_grid(folder(tmp_path, lines="from,to,x\n-,-,[-]\nA,B,0.1")).buses == ("A", "B")
