import numpy as np
import pytest
import scipy.io
import scipy.sparse

from instances import load_grid
from support.files import GRIDS, PUBLIC, corridors
from wams.errors import InputError

PATH = [(1, 2), (2, 3), (3, 4)]
MATRIX = "[1 1 0 0; 1 1 1 0; 0 1 1 1; 0 0 1 1]"


def script(tmp_path, text):
    (tmp_path / "grid.m").write_text(text)
    return load_grid(tmp_path / "grid.m")


def extended(tmp_path, fields):
    """A path of four buses, on which bus 3 is the only ZIB."""
    return script(tmp_path, (GRIDS / "converter.m").read_text().partition("% An HVDC")[0] + fields)


def test_a_converter_injects_and_a_switch_connects(wams):
    assert wams("solve", GRIDS / "converter.m", "--zib", "sequential", "--json").json["objective"] == 2
    assert wams("solve", GRIDS / "switch.m", "--json").json["objective"] == 1
    assert load_grid(GRIDS / "switch.m").couplers == ((2, 3),)


@pytest.mark.parametrize(
    ("fields", "zibs", "note"),
    [
        (f"mpc.dcconv = [1 3 {'1 ' * 32}];", (), ""),
        (f"mpc.convdc = [1 3 {'1 ' * 19} 0];", (3,), "out of service: 1"),
        (f"mpc.busdc = [7 3 1 0 1 345 1.1 0.9 0];\nmpc.convdc = [7 {'1 ' * 19}];", (), "not used: busdc"),
        (f"mpc.storage = [3 {'1 ' * 16}];", (), ""),
        (f"mpc.storage = [3 {'1 ' * 15} 0];", (3,), ""),
        (f"mpc.storage = [1 {'1 ' * 16}];\nmpc.storage(1, 1) = 3;", None, "storage was not understood"),
        ("mpc.buslink = [1 3 1 1];\nmpc.bus3p = [1 1 12];", (), "three-phase"),
        ("%column_names% pd load_bus status\nmpc.load = [5 3 1];", (), ""),
        ("mpc.load = [3 5 1];", None, "load was not understood"),
        ("%column_names% name bus\nmpc.farm = {'High Moor' 3};", (), "not ZIBs: 3"),
        ("%column_names% f_bus t_bus\nmpc.cable = [1 4];", (3,), "may hold branches"),
        ("mpc.wind.sites = [3 4];", None, "wind was not understood"),
        ("mpc.bus_load = [0; 0; 5; 0];", None, "bus_load was not understood"),
        ("mpc.bus_height = [1; 2; 3; 4];\nmpc.year = 2020;", (3,), "not used: bus_height, year"),
        ("mpc.ne_branch = [1 3 0 0.1];\nmpc.reserves.req = 5;", (3,), "not used: ne_branch, reserves"),
        ("mpc.switch = [1 3 0 0 0 9 1; 1 4 0 0 1 9 0];", (3,), "open: 2"),
        ("%column_names% status f_bus t_bus state\nmpc.switch = [1 1 3 0];", (3,), "open: 1"),
    ],
)
def test_extensions(tmp_path, fields, zibs, note):
    grid = extended(tmp_path, fields)
    assert (list(corridors(grid)), grid.zero_injection) == (PATH, zibs)
    assert note in " ".join(grid.notes)


def test_a_field_that_may_open_branches_is_refused(tmp_path):
    with pytest.raises(InputError, match="branch_status may take"):
        extended(tmp_path, "mpc.branch_status = [1; 0; 1];")


def test_extensions_in_a_mat_file(tmp_path):
    case = {
        "bus": np.array([[1, 3, 0, 0], [2, 1, 0, 0], [3, 1, 0, 0], [4, 1, 9, 0]]),
        "gen": np.array([[1, 0, 0, 0, 0, 1, 100, 1]]),
        "branch": np.array([[1, 2, 0, 0.1, *[0] * 6, 1], [2, 3, 0, 0.3, *[0] * 6, 1]]),
        "switch": np.array([[3, 4, 0, 0, 1, 9, 1]]),
        "storage": np.array([[2, *[1] * 16]]),
        "svc": np.zeros((0, 11)),
    }
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": case})
    grid = load_grid(tmp_path / "case.mat")
    assert (list(corridors(grid)), grid.zero_injection) == (PATH, (3,))
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": {**case, "wind": {"bus": 3}}})
    assert load_grid(tmp_path / "case.mat").zero_injection is None


@pytest.mark.parametrize(
    ("statement", "transformers"),
    [
        ("mpc.branch(1, TAP) = 1;", ((1, 2),)),
        ("mpc.bus(4, BASE_KV) = 110;", ((3, 4),)),
        ("mpc.bus(4, BASE_KV) = 0;", ()),
        ("mpc.branch(:, TAP) = rand(3, 1);", ()),
    ],
)
def test_transformers(tmp_path, statement, transformers):
    assert extended(tmp_path, statement).transformers == transformers


@pytest.mark.parametrize(("size", "groups"), [(14, 11), (30, 24), (39, 27), (57, 42), (118, 107), (300, 171)])
def test_transformers_group_the_bundled_buses_into_substations(size, groups):
    grid = load_grid(f"ieee{size}")
    assert grid.components(grid.corridor_mask(grid.transformers)).max() + 1 == groups


@pytest.mark.parametrize(
    "text",
    [
        f"A = {MATRIX};",
        f"clear all\nf = [1 1 1 1];\nA = -{MATRIX};\nb = -ones(4, 1);\nx = intlinprog(f, 1:4, A, b)",
        "A = [0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0];\nA = A + A' + eye(4);",
        "branch = [1 2; 2 3; 3 4];",
    ],
)
def test_a_matrix_in_a_script(tmp_path, text):
    grid = script(tmp_path, text)
    assert (list(corridors(grid)), grid.zero_injection) == (PATH, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"A = {MATRIX};\nA(1, 2) = 0;", "line 2: this statement may change A"),
        (f"A = {MATRIX};\nif lost A(1, 2) = 0; end", "line 2: this statement may change A"),
        (f"A = {MATRIX};\nB = [0 1 1 1; 1 0 0 0; 1 0 0 0; 1 0 0 0];", "A, B could each be the grid"),
        ("A = [1 1 0; 1 1; 0 1 1];", "2 columns, where the first row has 3"),
        ("x = 3;", "nor does it spell out a connectivity matrix"),
    ],
)
def test_a_script_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        script(tmp_path, text)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("entry", [True, 1.0, 2 - 5j])
def test_a_matrix_in_a_mat_file(tmp_path, form, entry):
    matrix = (np.eye(4, k=1) + np.eye(4, k=-1)).astype(bool) * entry
    scipy.io.savemat(tmp_path / "grid.mat", {"n": 4, "A": form(matrix), "cost": np.ones(4)})
    assert list(corridors(load_grid(tmp_path / "grid.mat"))) == PATH


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")
def test_public_cases():
    hybrid, switched = load_grid(PUBLIC / "case39_acdc.m"), load_grid(PUBLIC / "case5_sw_nb.m")
    assert (len(hybrid.buses), len(hybrid.ends), len(hybrid.zero_injection)) == (39, 46, 6)
    assert (len(switched.buses), len(switched.ends), len(switched.couplers)) == (19, 21, 14)
    assert switched.n_islands == 1
