"""Files as people save them give the clean answer. Broken ones get one line with the place and the cause."""

import zipfile

import pytest

from instances import load_grid
from instances.lists import parse_buses, parse_corridors
from instances.readers import text
from support.files import GRIDS, corridors, edited
from wams import Grid
from wams.errors import InputError


@pytest.mark.parametrize(
    "content",
    [
        "from,to,km\n7,8,1234.5\n8,9,2\n",
        "sep=;\nFrom Bus;To Bus;Length (km)\n7;8;1234,5\n8;9;2\n",
        "FROM;TO;LENGTH IN KM\n7,0;8,0;1.234,5\n8,0;9,0;2,000\n",
        "Lines of the north, 2026\n\n,f_bus,t_bus,LengthKm,,\n0,7.0,8.0,1234.5,,\n,,,,,\n1,8.0,9.0,2.0,,\n\n",
        'bus1\tbus2\tdistance [m]\n7\t8\t"1,234,500"\n8\t9\t2000.0\n',
        '# exported\n"source" , "target" , "length"\n7 , 8 , "1,234.5"\n8 , 9 , 2\nTotal,,1236.5\n',
        "from,to,length\n-,-,[m]\n7,8,1234500\n8,9,2000\n",
        "from to length\n7  8  1234.5\n8  9  2\n",
        "from|to|length\n7|8|1 234,5 km\nfrom|to|length\n8|9|2 km\n9|9|1 km\n",
        "Here it is:\n```csv\nfrom,to,km\n7,8,1234.5\n8,9,2\n```\n\n",
        "| from | to | km |\n|:--|:-:|--:|\n| 7 | 8 | 1234.5 |\n| 8 | 9 | 2 |\n",
        "+----+--+--+\n|from|to|km|\n+====+==+==+\n|7|8|1234.5|\n+----+--+--+\n|8|9|2|\n+----+--+--+\n",
    ],
)
def test_dialects(tmp_path, content):
    (tmp_path / "grid.csv").write_text(content)
    assert corridors(load_grid(tmp_path / "grid.csv")) == {(7, 8): (1, 1234.5), (8, 9): (1, 2)}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("five.csv", "2,3,20", "2,3,-20", "line 4: the length -20 is negative"),
        ("five.csv", "2,3,20", "2,3,", "line 4: the length is missing"),
        ("five.csv", "2,3,20", "2,3,far", "line 4: 'far' under 'length_km' is not a number"),
        ("five.csv", "2,3,20", "2,,20", "line 4: the bus under 'to' is missing"),
        ("five.csv", "2,3,20", "2,3,20,5", "line 4: more cells than headings"),
        ("five.csv", "2,3,20", '2,"3,20', "line 4: a quote is never closed"),
        ("five.csv", "2,3,20", "2,1.23457E+11,20", "line 4: a spreadsheet has rounded the bus"),
        ("five.csv", "line,0", "line,maybe", "line 7: 'maybe' under 'status' is not a status"),
        ("five.csv", "from,to", "here,there", "no header with the columns 'from' and 'to'"),
        ("five.csv", "length_km", "length (furlongs)", "line 1: unknown unit"),
        ("five.csv", "length_km,x", "length_km,Length_KM", "two columns"),
        ("five.m", "\t3\t4\t0\t0.3", "\t3\t9\t0\t0.3", "line 19: unknown bus 9"),
        ("five.m", "\t3\t4\t0\t0.3", "\t3\t4\t0.3", "line 19: 10 columns"),
        ("five.m", "\t2\t1\t40", "\t2\t1\tlots", "line 7: column 3 is not a plain number"),
        ("five.m", "\t2\t1\t40", "\t1\t1\t40", "line 7: bus 1 is listed twice"),
        ("five.m", "];\nmpc.bus_name", "mpc.bus_name", "line 14: a bracket is never closed"),
        ("five.raw", "3,4,'1 '", "3,9,'1 '", "line 24: unknown bus 9"),
        ("five.raw", "1,1,30.0", "1,1,-30.0", "line 24: the length -30 is negative"),
        ("five.raw", "0,0.3,", "0,high,", "line 24: X should be a number"),
        ("five.raw", "'Elm         '", "'Elm", "line 8: a quote is never closed"),
        ("five.raw", "100.00, 33", "100.00, 28", "revision 28 is not supported"),
        ("five_cdf.txt", "   3    4  1", "   3    9  1", "line 13: unknown bus 9"),
        ("five.json", "[3, 4, 30", "[3, 9, 30", "line 3: unknown bus 9"),
        ("five.json", "length_km", "size", "the pandapower field 'length_km' is missing"),
    ],
)
def test_faults(wams, tmp_path, name, old, new, message):
    done = wams("info", edited(tmp_path, name, old, new))
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert name in done.err
    assert message in done.err


@pytest.mark.parametrize(
    ("name", "needed"), [("five.m", 23), ("five.raw", 32), ("five_cdf.txt", 15), ("five.json", 45)]
)
def test_a_file_cut_short_anywhere_is_refused(wams, tmp_path, name, needed):
    lines = (GRIDS / name).read_text(encoding="utf-8").splitlines(keepends=True)
    for kept in range(needed):
        (tmp_path / name).write_text("".join(lines[:kept]), encoding="utf-8")
        assert wams("info", tmp_path / name).status == 2, kept


def test_one_stray_byte_leaves_the_other_names_whole(tmp_path):
    (tmp_path / "grid.csv").write_bytes("from,to\nKöln,Bonn\n".encode() + "Köln,Düren\n".encode("cp1252"))
    assert load_grid(tmp_path / "grid.csv").buses == ("Bonn", "Düren", "Köln")


def test_a_number_that_reads_two_ways_is_refused(wams, tmp_path):
    (tmp_path / "grid.csv").write_text('from,to,km\n1,2,"1,234"\n2,3,5\n')
    assert "line 2: '1,234' under 'km' may have a decimal mark" in wams("info", tmp_path / "grid.csv").err


@pytest.mark.parametrize("suffix", ["m", "mat", "raw", "cdf", "json", "csv", "xlsx", "xls", "txt"])
@pytest.mark.parametrize("content", [b"", b"hello\n", bytes(range(256)) * 3])
def test_files_of_the_wrong_kind(wams, tmp_path, suffix, content):
    (tmp_path / f"grid.{suffix}").write_bytes(content)
    done = wams("info", tmp_path / f"grid.{suffix}")
    assert (done.status, done.err.count("\n")) == (2, 1)


def test_limits_of_size(wams, tmp_path, monkeypatch):
    with (tmp_path / "huge.raw").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    assert "limit of 200 MB" in wams("info", tmp_path / "huge.raw").err
    (tmp_path / "long.csv").write_text("from,to\n" + "1,2\n" * text.MAX_LINES)
    assert "limit of 1,000,000 lines" in wams("info", tmp_path / "long.csv").err
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(2**21))
    assert "unpacks to more than" in wams("info", tmp_path / "packed.xlsx").err


def test_what_a_file_lacks_is_named(wams):
    assert "zero_injection" in wams("solve", GRIDS / "five.csv", "--zib", "sequential").err
    assert "--total-km" in wams("solve", GRIDS / "five.m", "--costs", "A").err
    assert "did you mean five.raw" in wams("info", GRIDS / "five.rwa").err


def test_info_says_what_was_dropped_and_assumed(wams):
    shown = wams("info", GRIDS / "five.raw").out
    for words in (
        "dropped buses out of service: 1",
        "out of service or open: 1",
        "km (assumed",
        "revision 33",
    ):
        assert words in shown


@pytest.mark.parametrize(
    "pasted", ["2,6,7,9", "2 6 7 9", "{2, 6,\n7, and 9}.", "[2.0; 6; 7\u00a09,]", "2\t6\t7\t9"]
)
def test_pasted_lists(pasted):
    assert parse_buses(load_grid("ieee14"), pasted) == (2, 6, 7, 9)


def test_lists_of_names_with_spaces_commas_and_dashes():
    grid = Grid.from_branches([("São Brás", "O'Hare, N/S"), ("São Brás", "A-1"), ("A-1", "B-2")])
    assert parse_buses(grid, 'São Brás, O\'Hare, N/S,"A-1"') == ("São Brás", "O'Hare, N/S", "A-1")
    assert parse_corridors(grid, "A-1-B-2, A-1\u2013São Brás") == (("A-1", "B-2"), ("São Brás", "A-1"))
    assert parse_corridors(load_grid("ieee14"), "(2,4) (5, 6)") == ((2, 4), (5, 6))


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#REF!", "NaN", "inf", "n/a"])
def test_a_failed_formula_is_no_bus(tmp_path, cell):
    path = tmp_path / "lines.csv"
    path.write_text(f"from,to\nNan,2\n{cell},2\n")
    with pytest.raises(InputError, match=r"line 3: .* under 'from' is not a bus"):
        load_grid(path)
