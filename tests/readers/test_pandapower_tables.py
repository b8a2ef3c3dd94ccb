import json

import openpyxl
import pytest

from instances.load import load_grid
from support.files import GRIDS
from wams.errors import InputError


def table(columns, *rows):
    content = {"columns": columns.split(), "index": list(range(len(rows))), "data": rows}
    return {"_class": "DataFrame", "_object": json.dumps(content)}


@pytest.fixture
def load(tmp_path):
    """Four buses in a row, of which 1 and 2 are ZIBs until `tables` add to them."""

    def run(**tables):
        net = {
            "version": "3.5.6",
            "bus": table("name substation", ["a", "West"], ["b", "West"], ["c", "East"], ["d", None]),
            "line": table("from_bus to_bus length_km", [0, 1, 5], [1, 2, 6], [2, 3, 7]),
            "ext_grid": table("bus", [0]),
            "load": table("bus p_mw", [3, 1]),
        }
        (tmp_path / "net.json").write_text(json.dumps({"_object": net | tables}))
        return load_grid(tmp_path / "net.json")

    return run


@pytest.mark.parametrize(
    ("tables", "zibs", "note"),
    [
        ({"shunt": table("bus q_mvar", [1, 5]), "res_bus": table("p_mw", [1])}, (1, 2), ""),
        ({"vsc_stacked": table("bus bus_dc_plus bus_dc_minus", [1, 2, 0])}, (2,), ""),
        ({"vsc_bipolar": table("bus in_service", [1, False], [2, True])}, (1,), ""),
        ({"vsc": table("bus bus_dc ref_bus", [1, 2, 2])}, (2,), ""),
        ({"load_dc": table("bus_dc p_dc_mw", [1, 5])}, (1, 2), "tables not used: load_dc"),
        ({"heat_pump": table("bus", [2])}, (1,), "the table heat_pump was not understood"),
        ({"heat_pump": table("site p_mw", ["b", 4])}, None, "ZIBs are unknown"),
        ({"heat_pump": table("bus", ["b"])}, None, "ZIBs are unknown"),
        ({"upfc": table("from_bus to_bus", [0, 2])}, (1,), "upfc may hold branches"),
        ({"sgen": table("bus bus2", [0, 1])}, (2,), "the column bus2 of sgen"),
        ({"load": table("bus p_mw", [3, 1], [1, None], [2, 0])}, (2,), "power is missing"),
        ({"load": table("bus p_mw", [3, 1], [1, 0]), "controller": table("order", [0])}, (2,), "over time"),
        ({"bus": table("owner", *[["x"]] * 4)}, (1, 2), "columns of bus not used: owner"),
    ],
)
def test_zero_injection_buses(load, tables, zibs, note):
    grid = load(**tables)
    assert grid.zero_injection == zibs
    assert note in " ".join(grid.notes)


def test_substations(load):
    assert load().substations == {0: "West", 1: "West", 2: "East"}


@pytest.mark.parametrize(("kind", "closed", "message"), [("i", False, "et = 'i'"), ("l", "open", "neither")])
def test_a_switch_that_is_not_understood_is_refused(load, kind, closed, message):
    with pytest.raises(InputError, match=message):
        load(switch=table("bus element et closed", [1, 1, kind, closed]))


def test_workbooks():
    plain = load_grid(GRIDS / "pandapower_plain.xlsx")
    assert (plain.buses, plain.zero_injection, plain.circuits.sum()) == ((0, 1, 2), (1,), 2)
    other = load_grid(GRIDS / "pandapower_ward_trafo3w.xlsx")
    assert (other.zero_injection, other.star_points) == ((3,), ("star 3/4/5",))


def test_switches_and_places_in_a_workbook(tmp_path):
    book = openpyxl.load_workbook(GRIDS / "pandapower_plain.xlsx")
    sheet = book.create_sheet("switch")
    for row in [None, "bus", "element", "et", "closed"], [0, 1, 0, "l", True], [1, 2, 1, "l", False]:
        sheet.append(row)
    book["bus"]["G2"] = json.dumps(json.dumps({"coordinates": [8, 50], "type": "Point"}))
    book.save(tmp_path / "net.xlsx")
    grid = load_grid(tmp_path / "net.xlsx")
    assert (grid.circuits.sum(), grid.coordinates) == (1, {0: (8, 50)})
