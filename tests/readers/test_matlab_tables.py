import numpy as np
import pytest
import scipy.io

from instances import load_grid
from support.files import GRIDS, corridors
from wams.errors import InputError

PATH = [(1, 2), (2, 3), (3, 4)]
LINES = "linedata = [1 2 0.1 0.2 0 1; 2 3 0.1 0.2 0 1; 3 4 0 0.4 0 0.98];\n"


def script(tmp_path, text):
    (tmp_path / "grid.m").write_text(text)
    return load_grid(tmp_path / "grid.m")


def busdata(codes, powers="9 3 0 0", rest="0 0 0"):
    """Only bus 4 has powers."""
    rows = (
        f"{bus} {code} 1.0 0 {powers if bus == 4 else '0 0 0 0'} {rest}" for bus, code in enumerate(codes, 1)
    )
    return f"busdata = [{'; '.join(rows)}];\n"


@pytest.mark.parametrize(
    ("name", "buses", "zibs", "pmus"),
    [
        ("linedata_with_limits.m", 9, (5,), 3),
        ("linedata_plain.m", 6, (3,), 2),
        ("numbers_only.m", 6, None, 2),
    ],
)
def test_files(wams, name, buses, zibs, pmus):
    grid = load_grid(GRIDS / name)
    assert (list(corridors(grid)), grid.zero_injection) == ([(i, i + 1) for i in range(1, buses)], zibs)
    assert wams("solve", GRIDS / name, "--json").json["objective"] == pmus


@pytest.mark.parametrize(
    "text",
    [
        LINES + "B = [0.2 0.1 0.3; 0.1 0.2 0.1; 0.3 0.1 0.4];\npairs = [1 2; 1 3];",
        LINES + "A = [1 1 0 0; 1 1 1 0; 0 1 1 1; 0 0 1 1];",
        "function linedt = linedatas(num)\n" + LINES.replace("linedata", "linedat4") + "linedt = linedat4;",
        "Line_Data = [1 1 2 0.1 0.2; 2 2 3 0.1 0.2; 3 3 4 0.1 0.2];",
        "branchdata = [1 2 5; 2 3 8; 3 4 3];",
        "bus = [1 1.0; 2 1.0; 3 1.0; 4 1.0];\nline = [1 2 0.1+0.2i; 2 3 0.3i; 3 4 0.3i];",
        "branchdata = ["
        + "".join(
            f"{ends} 0 0.1 0 0 0 0 0 0 {on} -360 360;"
            for ends, on in [("1 2", 1), ("2 3", 1), ("3 4", 1), ("1 4", 0)]
        )
        + "];",
        "E = [1 2; 2 3; 3 4];",
        "1 1 0 0\n1 1 1 0\n0 1 1 1\n0 0 1 1",
    ],
)
def test_layouts_of_lines(tmp_path, text):
    assert list(corridors(script(tmp_path, text))) == PATH


def test_impedances_and_taps(tmp_path):
    text = "K = 10^2;\nlinedata = [1 2 0 20/K 0 1; 2 3 0 40/K 0 0.97];\nlinedata(:,4) = linedata(:,4) / 2;"
    grid = script(tmp_path, text)
    assert (grid.admittance.tolist(), grid.transformers) == (pytest.approx([-10j, -5j]), ((2, 3),))


@pytest.mark.parametrize(
    ("text", "zibs"),
    [
        (busdata("1020"), (2,)),
        (busdata("1323", "0 0 9 3", "0 0"), (2,)),
        (busdata("3121"), (2,)),
        (busdata("1313"), (2,)),  # two slack buses
        (busdata("1000", rest="0 0 19"), (2, 3)),  # shunts
        (busdata("1020") + "gendata = [1 0 0.2; 3 0 0.3];", (2,)),
        (busdata("1020") + "busdata(:,5) = busdata(:,5) / 100;", (2,)),
        (busdata("1222"), None),
        (busdata("1020", "0 0 0 0"), None),
        (busdata("1020", "P 0 0 0"), None),
        (busdata("1020") + "busdata(2,5) = 7;", None),
        (busdata("1020") + "dgdata = [2 0.5];", None),
        ("busdata = [1 0 0; 2 0 0; 3 5 1; 4 5 1];", None),
    ],
)
def test_layouts_of_buses(tmp_path, text, zibs):
    assert script(tmp_path, LINES + text).zero_injection == zibs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mwlimits = [20 120; 20 90; 20 60];", "its variables are mwlimits"),
        ("x = [20 120; 20 90; 20 60];", "its variables are x"),
        ("B = [0.2 0.1 0.3; 0.1 0.2 0.1; 0.3 0.1 0.4];", "its variables are B"),
        ("L = [1 2 0.1; 2 3 0.1];\npairs = [1 2; 1 3];", "its variables are L, pairs"),
        (busdata("3111"), "its variables are busdata"),
        (LINES + "linedata3 = [1 2 0.1; 2 3 0.1];", "could each be the grid"),
        (LINES + "linedata(2,:) = [];", "line 2: this statement may change linedata"),
        (LINES + "linedata(:,2) = 1;", "line 2: this statement may change linedata"),
        (LINES + "every = [linedata; more];", "line 2: this statement may change linedata"),
        (LINES + "tie_switches = [2 3];", "tie_switches may say which lines are open"),
        ("linedata = [1 2 0.1 0.2 1; 2 3 0.1 0.2 0];", "column 5 may say which lines are in service"),
        ("linedata = [1 2 3; 2 3 1; 3 1 2];", "may hold buses or number the lines"),
        ("linedata = [0 1 0 0.2; 0 2 0 0.2];", "bus 0 may be a bus or the ground"),
        ("20 120\n20 90", "with a header"),
    ],
)
def test_a_guess_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        script(tmp_path, text)


def test_a_mat_file(tmp_path):
    variables = {
        "linedata": np.array([[*ends, 0.1, 0.2, 0, 1] for ends in PATH]),
        "busdata": np.array([[bus, bus == 1, 1, 0, bus > 2, *[0] * 6] for bus in range(1, 5)]),
        "mwlimits": np.array([[20, 120], [20, 90]]),
    }
    scipy.io.savemat(tmp_path / "grid.mat", variables)
    grid = load_grid(tmp_path / "grid.mat")
    assert (list(corridors(grid)), grid.zero_injection) == (PATH, (2,))
