"""PSS/E RAW and IEEE CDF files: revisions, sections, substations and kinds of branch."""

from pathlib import Path

import pytest

from instances.load import load_grid
from support.files import GRIDS, PUBLIC, corridors, counts
from wams.errors import InputError

CLOSED, OPEN = "raw/substation_coordinates.raw", "raw/substation_open_breaker.raw"
LINE_23 = "2,3,'1',0.01,0.1,0,'',0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1,1,0.0\n"


@pytest.fixture
def read(tmp_path):
    """Load a sample after replacing some of its text."""

    def load(name, *changes):
        text = (GRIDS / name).read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (path := tmp_path / Path(name).name).write_text(text, encoding="utf-8")
        return load_grid(path)

    return load


def pairs(*ends):
    return set(map(frozenset, ends))


@pytest.mark.parametrize(
    ("name", "size", "zibs", "transformers"),
    [
        ("raw/rev23_silent.raw", (3, 2, 2), (), ()),
        ("raw/rev34_no_switch_section.raw", (3, 2, 2), (2,), ((2, 3),)),
        ("raw/rev36.raw", (3, 2, 2), (), ()),
        ("raw/ic1_whole_case.raw", (3, 2, 2), (2,), ((2, 3),)),
        ("raw/transformer_line_of_commas.raw", (4, 3, 3), (2, 4), ((2, 3), (3, 4))),
        ("commas.cdf", (3, 2, 2), (2,), ()),
    ],
)
def test_samples(read, name, size, zibs, transformers):
    grid = read(name)
    assert (counts(grid), grid.zero_injection, grid.transformers) == (size, zibs, transformers)


def test_revision_23_has_transformers_among_its_branches(read):
    old = "2,3,'1',0.01,0.1,0.0,0.0,0.0,0.0,"
    assert read("raw/rev23_silent.raw", (old + "0.0", old + "0.98")).transformers == ((2, 3),)
    assert counts(read("raw/rev23_silent.raw", ("0.0,1\n2,3", "0.0,0\n2,3"))) == (3, 1, 1)


def test_revision_29(read):
    grid, later = read("five30.raw", ("E-30.3", "E-29.0")), read("five30.raw")
    assert (grid.km.tolist(), grid.zero_injection) == (later.km.tolist(), (3,))


@pytest.mark.parametrize("status", [0, 1])
def test_a_switch_of_revision_36(read, status):
    end = "0 / end of switching devices"
    grid = read("raw/rev36.raw", (end, f"1,3,'1',0.0001,'SET',{status},1,1,2,'S'\n{end}"))
    assert grid.couplers == ((1, 3),) * status


def test_a_breaker_among_the_branches(read):
    assert read("raw/rev36.raw", ("2,3,'1'", "2,3,'@1'")).couplers == ((2, 3),)


@pytest.mark.parametrize("tail", ["1,1,12.5,1,1.0", "1,0,1,12.5,1,1.0"])
def test_a_length_in_revision_36(read, tail):
    assert read("raw/rev36.raw", *[("1,1,0.0\n", tail + "\n")] * 2).km.tolist() == [12.5, 12.5]


def test_a_missing_section_is_found_without_comments(read):
    assert counts(read("raw/rev34_no_switch_section.raw", (", BEGIN TRANSFORMER DATA", ""))) == (3, 2, 2)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("five30.raw", [("0 0 0 0 0 0 0 0 1 10.0 1 1.0", "0 0 0 0 0 0 0 0 0.0 0.0 1")], "not a branch as"),
        ("five35.raw", [("0,'',0,0,0,0,0,0,0,0,0,", "0,")], "not a branch as RAW revision 35"),
        ("raw/ic1_whole_case.raw", [("1,2,'1'", "1,9,'1'")], "unknown bus 9.*adds to another case"),
        ("raw/ic1_whole_case.raw", [("110.0,3", "110.0,1")], "adds to another case"),
        ("five.raw", [("1.0,110.0\n", "\n")], "a line of this transformer is missing"),
        (OPEN, [("2,2,'B',3,'1'\n", "")], "open switches split bus 2"),
        (OPEN, [("2,2,'B',3,'1'", "2,7,'B',3,'1'")], "unknown node 7"),
        (OPEN, [("1,'n1',3,", "1,'n1',2,")], "bus 2 has nodes in two substations"),
        (OPEN, [("0 / end of substations\nQ", "")], "ends inside the substation data"),
        ("commas.cdf", [("0.0, 10.0, 0.0, 110.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0", "0.0")], "cut short"),
    ],
)
def test_refusals(read, name, changes, message):
    with pytest.raises(InputError, match=message):
        read(name, *changes)


@pytest.mark.parametrize(
    ("section", "record"),
    [
        ("TWO-TERMINAL DC", "'DC',{on},5\n3,2\n1,2"),
        ("VSC DC LINE", "'VSC',{on},0.7\n3,1\n1,2"),
        ("MULTI-TERMINAL DC", "'NET',2,2,1,{on}\n1,2\n3,2\n1,1\n2,3\n1,2,'1'"),
        ("FACTS DEVICE", "'STATCOM',3,0,{on}"),
        ("GNE", "'G','MODEL',1,3,2,0,0\n{on},1,3\n0.0,1.5"),
        ("INDUCTION MACHINE", "3,'1',{on}"),
    ],
)
@pytest.mark.parametrize("on", [0, 1])
def test_every_section_that_injects(read, section, record, on):
    grid = read("five35.raw", ("\nQ", f", BEGIN {section} DATA\n{record.format(on=on)}\n0\nQ"))
    assert grid.zero_injection == (() if on else (3,))


@pytest.mark.parametrize(("flag", "zibs"), [(",1", (3,)), ("", (3,)), (",0", (3, 4))])
def test_generation_in_a_load_record(read, flag, zibs):
    assert read("five35.raw", ("7.0,0,1", "7.0,0" + flag)).zero_injection == zibs


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (CLOSED, "\nQ", "\n2,'battery',5.0\n0\nQ"),
        ("five35.raw", "\nQ", ", BEGIN STORAGE DATA\n3,'1',5.0\n0 / BEGIN AREA DATA\nQ"),
        ("commas.cdf", "END OF DATA", "DC LINE DATA FOLLOWS\n1, 2\n-999\nEND OF DATA"),
    ],
)
def test_an_unknown_section_leaves_the_zibs_unknown(read, name, old, new):
    grid = read(name, (old, new))
    assert grid.zero_injection is None
    assert any("may hold branches" in note for note in grid.notes)


def test_unused_sections_are_named(read):
    grid = read("five.raw", ("0 / END OF AREA", "1,1,0.0,10.0,'NORTH'\n0 / END OF AREA"))
    assert "RAW sections not used: area" in grid.notes
    grid = read("commas.cdf", ("END OF DATA", "LOSS ZONES FOLLOWS\n1 North\n-99\nEND OF DATA"))
    assert "CDF sections not used: loss zones" in grid.notes


def test_substations_give_names_and_lengths(read):
    grid = read(CLOSED)
    assert grid.substations == {1: "S1", 2: "S2", 3: "S3"}
    assert grid.km.sum() == pytest.approx(28.6, abs=0.05)
    assert 3 not in read(CLOSED, ("50.0,8.6", "0.0,0.0")).coordinates
    assert len(set(read(CLOSED, ("'S3'", "'S1'")).substations.values())) == 3


def test_an_open_coupler_splits_a_bus(read, wams):
    grid = read(OPEN)
    assert pairs(*corridors(grid)) == pairs((1, 2), ("2n2", 3))
    assert (grid.zero_injection, grid.substations["2n2"]) == (("2n2",), "S2")
    assert wams("solve", GRIDS / OPEN, "--json").json["objective"] == 2


def test_a_load_goes_with_its_terminal(read):
    assert read(OPEN, ("2,1,'L'", "2,2,'L'")).zero_injection == (2,)
    assert read(OPEN, ("2,1,'L','1'\n", "")).zero_injection == ()
    assert read(OPEN, ("2,1,'L','1'", "2,1,'L','1'\n2,2,'X','1'")).zero_injection == ()


def test_parallel_circuits_go_to_their_own_sections(read):
    grid = read(
        OPEN,
        (LINE_23, LINE_23 + LINE_23.replace("'1'", "'2 '")),
        ("2,2,'B',3,'1'", "2,2,'B',3,'1'\n2,1,'B',3,'2'"),
    )
    assert pairs(*corridors(grid)) == pairs((1, 2), (2, 3), ("2n2", 3))


def test_a_winding_goes_with_its_terminal(read):
    unit = "1,2,3,'T',1,1,1,0,0,2,'',1\n0,0.1,100,0,0.1,100,0,0.1,100\n1.0\n1.0\n1.0\n"
    grid = read(
        OPEN,
        ("0 / end of branches\n0\n", "0 / end of branches\n0\n" + unit),
        ("2,2,'B',3,'1'", "2,2,'B',3,'1'\n2,1,'3',3,1,'T'"),
    )
    assert pairs((2, "star 1/2/3"), ("2n2", 3)) <= pairs(*corridors(grid))


@pytest.mark.parametrize(
    "changes",
    [
        [("2,'n2',2,1", "2,'n2',2,0")],  # its node is out of service
        [(LINE_23, LINE_23.replace("1,1,0.0", "0,1,0.0"))],  # the line is
        [("1,'n1',3,1,1.0,0.0", "1,'n1',3,1\n2,'n2',3,1"), ("3,1,'B'", "3,2,'B'")],  # open at both ends
    ],
)
def test_a_disconnected_line_leaves_no_section_behind(read, changes):
    grid = read(OPEN, *changes)
    assert (grid.buses, pairs(*corridors(grid))) == ((1, 2, 3), pairs((1, 2)))


def test_a_closed_switch_between_two_buses_is_a_coupler(read):
    bus = "3,'N3',110.0,1,1,1,1,1.0,0.0\n"
    grid = read(
        CLOSED,
        (bus, bus + "4,'N4',110.0,1\n"),
        ("2,'n2',2,1,1.0,0.0", "2,'n2',2,1\n3,'n3',4,1"),
        ("1,2,'1','coupler'", "2,3,'1','tie',2,1\n1,2,'1','coupler'"),
    )
    assert grid.couplers == ((2, 4),)


@pytest.mark.parametrize(
    ("name", "old", "new", "transformers"),
    [
        ("five_cdf.txt", "   4    5  1  1 1 0", "   4    5  1  1 1 2", ((4, 5),)),
        ("five_cdf.txt", "0.0000    0.00\n-999", "0.9780    0.00\n-999", ((4, 5),)),
        ("five_cdf.txt", "0.0000    0.00\n-999", "1.0000    0.00\n-999", ()),
        ("five_cdf.txt", "65.00    0.00  230.00", "65.00    0.00  110.00", ((1, 2),)),
        ("commas.cdf", "0.0, 0.0\n-999\nEND", "1.0, 30.0\n-999\nEND", ((2, 3),)),
        ("commas.cdf", "Node 2", "Node, north", ()),
    ],
)
def test_transformers_in_cdf(read, name, old, new, transformers):
    assert read(name, (old, new)).transformers == transformers


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")
@pytest.mark.parametrize(
    ("name", "size", "zibs", "transformers"),
    [
        ("v23_ieee14.raw", (14, 20, 20), 1, 3),
        ("v29_ten_buses.raw", (10, 10, 10), 4, 3),
        ("v35_split_buses.raw", (16, 20, 20), 3, 3),
        ("ieee14cdf.txt", (14, 20, 20), 1, 3),
        ("ieee118cdf.txt", (118, 186, 179), 10, 9),
    ],
)
def test_public_files(name, size, zibs, transformers):
    grid = load_grid(PUBLIC / name)
    assert (counts(grid), len(grid.zero_injection), len(grid.transformers)) == (size, zibs, transformers)


def test_an_empty_first_field_is_0(tmp_path):
    text = (GRIDS / "five.raw").read_text(encoding="utf-8")
    (tmp_path / "five.raw").write_text(text[text.index(",") :], encoding="utf-8")
    grid, whole = load_grid(tmp_path / "five.raw"), load_grid(GRIDS / "five.raw")
    assert (corridors(grid), grid.notes) == (corridors(whole), whole.notes)
