"""Tables as planners keep them: nothing in one is misread or left out in silence."""

import pytest

from instances import load_grid
from support.files import corridors, folder, workbook
from wams import InputError

LINES = "from,to\nA,B\nB,C\n"


@pytest.mark.parametrize(
    ("headings", "unit", "km"),
    [
        ("X (km),Y (km)", None, 5),
        ("x_mi,y_mi", None, 8.04672),
        ("Easting,Northing", None, 0.005),
        ("Easting,Northing", "km", 5),
        ("x,y", "km", 5),
    ],
)
def test_coordinates_on_a_plane(tmp_path, headings, unit, km):
    grid = load_grid(
        folder(tmp_path, lines=LINES, buses=f"name,{headings}\nA,0,0\nB,3,4\nC,6,8"), length_unit=unit
    )
    assert grid.km.tolist() == pytest.approx([km, km])


def test_bare_x_and_y_are_degrees_with_a_warning(wams, tmp_path):
    done = wams("info", folder(tmp_path, lines=LINES, buses="name,x,y\nA,20,0\nB,21,0\nC,22,0"), "--json")
    assert (round(done.json["corridor_km"]), "taken as degrees" in done.err) == (222, True)


def test_a_missing_coordinate_is_named(wams, tmp_path):
    grid = folder(tmp_path, lines=LINES, buses="name,lon,lat\nA,0,0\nB,1,0\nC,,")
    assert "bus C has no coordinates" in wams("solve", grid, "--costs", "A").err


@pytest.mark.parametrize(
    ("heading", "first", "second", "expected"),
    [
        ("Type", "AC", "HVDC", {("A", "B"): (1, 10)}),
        ("Carrier", "AC", "DC", {("A", "B"): (1, 10)}),
        ("Type", "SC", "DC", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("Type", "AC", "DC", {("A", "B"): (1, 10)}),
        ("Type", "SC", "HV DC cable", {("A", "B"): (1, 10)}),
        ("Type", "SC OHL", "DC OHL", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("Type", "DC", "DC", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("Active", "oui", "non", {("A", "B"): (1, 10)}),
        ("Type", "D/C", "D/C", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("Type", "Transformer", "Transformer feeder", {("A", "B"): (1, 0), ("B", "C"): (1, 20)}),
        ("Circuits", "2", "", {("A", "B"): (2, 10), ("B", "C"): (1, 20)}),
        ("Circuit", "2", "1", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("Operational", "yes", "no", {("A", "B"): (1, 10)}),
        ("Operational", "1978", "2004", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("State", "IN", "OH", {("A", "B"): (1, 10), ("B", "C"): (1, 20)}),
        ("State", "closed", "open", {("A", "B"): (1, 10)}),
        ("Status", "Existing", "Planned", {("A", "B"): (1, 10)}),
    ],
)
def test_what_a_column_says_of_a_branch(tmp_path, heading, first, second, expected):
    folder(tmp_path, lines=f"from,to,km,{heading}\nA,B,10,{first}\nB,C,20,{second}")
    assert corridors(load_grid(tmp_path / "lines.csv")) == expected


@pytest.mark.parametrize("heading", ["X (ohm/km)", "x/km"])
def test_ohms_for_each_km_are_not_an_impedance(tmp_path, heading):
    folder(tmp_path, lines=f"from,to,km,{heading}\nA,B,10,0.4\nB,C,30,0.4")
    assert load_grid(tmp_path / "lines.csv", total_km=80).km.tolist() == [20, 60]


def test_what_keeps_a_bus_from_being_a_zib(tmp_path):
    tables = {
        "Buses": "name,load,gen\nA,n/a,\nB,,\nC,0,0\nD,0,0\nE,0,0",
        "Lines": "from,to,type\nA,B,\nB,C,\nC,D,\nD,E,HVDC",
        "Batteries": "bus\nC",
    }
    assert load_grid(workbook(tmp_path, **tables)).zero_injection == ("B",)


def test_a_table_for_each_voltage(tmp_path):
    tables = {"Lines 220kV": LINES, "lines_110_kV": "from,to\nC,D"}
    for source in (workbook(tmp_path, **tables), folder(tmp_path, **tables)):
        assert len(load_grid(source).ends) == 3


def test_branches_that_are_not_read_draw_a_warning(wams, tmp_path):
    tables = {"lines": LINES, "north": "from,to\nC,D"}
    for source in (workbook(tmp_path, **tables), folder(tmp_path, **tables)):
        done = wams("solve", source)
        assert "north" in done.err
        assert "north" in done.out


def test_links_alone_are_the_branches(tmp_path):
    tables = {"nodes": "name\nA\nB\nC", "links": LINES}
    for source in (workbook(tmp_path, **tables), folder(tmp_path, **tables)):
        assert load_grid(source).n_islands == 1


def test_a_solve_shows_islands_and_unused_columns(wams, tmp_path):
    folder(tmp_path, lines="from,to,poles\nAlder,Birch,1\nBrich,Cedar,0")
    shown = " ".join(wams("solve", tmp_path / "lines.csv").out.split())
    assert ("Islands 2 " in shown, "Note branch columns not used: poles" in shown) == (True, True)


@pytest.mark.parametrize("headings", ["start_km,end_km", "From (km),To (km)", "from_kV,to_kV"])
def test_a_column_with_a_unit_names_no_bus(tmp_path, headings):
    folder(tmp_path, lines=f"bus1,bus2,{headings}\nA,B,0,5")
    assert load_grid(tmp_path / "lines.csv").buses == ("A", "B")


def test_storage_without_buses_is_not_read(tmp_path):
    tables = {"lines": LINES, "storage": "GEN UID,Max Volume GWh\nCSP,1.2"}
    for source in (workbook(tmp_path, **tables), folder(tmp_path, **tables)):
        assert "storage" in load_grid(source).notes[-1]


@pytest.mark.parametrize(
    ("tables", "unit", "message"),
    [
        ({"lines": "from,to,state\nA,B,closed\nB,C,maintenance\nC,D,mothballed"}, None, "is not a status"),
        (
            {"lines_20kV": "from,to,length (m)\nA,B,500", "lines": "from,to,length\nB,C,5"},
            None,
            "without a unit",
        ),
        ({"lines": LINES, "buses": "name,x (m),y (km)\nA,0,0\nB,0,1\nC,0,2"}, None, "different units"),
        ({"lines": LINES, "buses": "name,x (m),y (m)\nA,0,0\nB,0,1\nC,0,2"}, "km", "its coordinates in m"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, tables, unit, message):
    with pytest.raises(InputError, match=message):
        load_grid(folder(tmp_path, **tables), length_unit=unit)


def test_a_table_beside_its_own_extract_draws_a_warning(wams, tmp_path):
    assert "parallel branches: 2" in wams("info", folder(tmp_path, lines=LINES, lines_110kV=LINES)).err


def test_the_zibs_are_unknown_if_one_table_of_buses_has_no_loads(tmp_path):
    folder(tmp_path, lines=LINES, buses_110kV="bus,pd,pg\nA,0,5\nB,4,0", buses_20kV="bus\nC")
    assert load_grid(tmp_path).zero_injection is None


def test_a_pypsa_bus_for_a_battery_needs_no_pmu(tmp_path):
    buses = "name,carrier\nA,AC\nB,AC\nA battery,battery"
    folder(tmp_path, buses=buses, lines="bus0,bus1\nA,B", links="bus0,bus1\nA,A battery")
    assert load_grid(tmp_path).buses == ("A", "B")
