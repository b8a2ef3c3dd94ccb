import numpy as np
import pytest
import scipy.sparse

from instances.readers.draft import Draft
from instances.readers.matrix import read_bare_table, read_matrix
from wams.errors import InputError

PATH = [(1, 2), (2, 3), (3, 4)]
NAMED = [("A", "B"), ("B", "C"), ("C", "D")]


def read(text):
    """Rows are parted by "/", and cells by commas or else by spaces. None if the table is not read."""
    draft = Draft("grid")
    rows = [row.split("," if "," in text else None) for row in text.split("/")]
    return draft if read_bare_table(draft, "grid", rows) else None


def ends(draft):
    return [branch.ends for branch in draft.branches]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 1 0 0/1 1 1 0/0 1 1 1/0 0 1 1", PATH),
        ("0 1 0 0/1 0 1 0/0 1 0 1/0 0 1 0", PATH),
        ("0 1 0 0/0 0 1 0/0 0 0 1/0 0 0 0", PATH),
        ("0 1 0 0/0 0 0 0/0 1 0 1/0 0 0 0", PATH),
        ("1/1 1/0 1 1/0 0 1 1", PATH),
        ("1 1 0 0/1 1 0/1 1/1", PATH),
        ("1,1,,/1,1,1,/,1,1,1/,,1,1", PATH),
        (",1,,/1,,1,/,1,,1/,,1,", PATH),
        ("A = [1 1 0 0;/1 1 1 0;/0 1 1 1;/0 0 1 1];", PATH),
        ("[[1 1 0 0]/[1 1 1 0]/[0 1 1 1]/[0 0 1 1]]", PATH),
        ("Connectivity matrix of IEEE4/1 1 0 0/1 1 1 0/0 1 1 1/0 0 1 1", PATH),
        ("Table 2/Bus 1 2 3 4/1 1 1 0 0/2 1 1 1 0/3 0 1 1 1/4 0 0 1 1", PATH),
        ("1 2 3 4/1 1 1 0 0/2 1 1 1 0/3 0 1 1 1/4 0 0 1 1", PATH),
        ("0 1 2 3 4/1 1 1 0 0/2 1 1 1 0/3 0 1 1 1/4 0 0 1 1", PATH),
        ("1 2 3 4/1 1 0 0/1 1 1 0/0 1 1 1/0 0 1 1", PATH),
        ("1 1 1 0 0/2 1 1 1 0/3 0 1 1 1/4 0 0 1 1", PATH),
        ("Title,,/,,A,B,C,D/,A,,x,,/,B,,,x,/,C,,,,x/,D,,,,", NAMED),
        (",A,B,C,D/D,0,0,1,1/A,1,1,0,0/B,1,1,1,0/C,0,1,1,1", NAMED),
        ("A B C D/A/B 1/C 0 1/D 0 0 1", NAMED),
        ("1-2i -1+2i 0 0/-1+2i 2 -1 0/0 -1 2 -1/0 0 -1 1", PATH),
        ("1 2/2 3/3 4", PATH),
        ("# a path/1 2 {}/2 3 {}/3 4 {}", PATH),
        ("A system of four buses/1 2 0.5/2 3 1.5/3 4 2", PATH),
        ("1 2/2 1/2 3/3 2/3 4/4 3", PATH),
        ("4 3/1 2/2 3/3 4", PATH),
        ("A,B/B,C/C,D", NAMED),
        ("0 1/1 2/1 2", [(0, 1), (1, 2), (1, 2)]),
    ],
)
def test_matrices_and_lists(text, expected):
    draft = read(text)
    assert (ends(draft), draft.zero_injection) == (expected, None)
    assert set(draft.buses) == {end for pair in expected for end in pair}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Origin,Target/A,B/B,C",
        "bus,load/1,20/2,20",
        "1 0.5/2 0.5/3 0.7",
        "1 1 0 0/1 1 1 0/0 1 1 1",
        "1 1 0/1 1 1/0 1 1/0 0 1",
        "1 2 5/2 1 3 4/3 2",
        "A,B,open/B,C,closed",
    ],
)
def test_other_tables_are_left_alone(text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1 0 1/1 1 1 0/0 1 1 1/0 0 1 1", "bus 1 joins it to bus 4"),
        ("0 5 6 7/5 0 8 9/6 8 0 4/7 9 4 0", "table of distances"),
        ("1 0 0/0 1 0/0 0 1", "joins no buses"),
        ("1/1 0/0 1 1", "lack its diagonal"),
        ("0 1 inf/1 0 1/inf 1 0", "row 1, column 3"),
        ("1 1 2/2 1 5/3 2 3/4 2 5", "number the branches"),
        ("5 2 1/2 3 0/2 4 1/3 4 1", "column 3 may say"),
    ],
)
def test_what_is_in_doubt_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_that_could_be_either_says_so():
    draft = read("1 2/2 3")
    assert ends(draft) == PATH[:2]
    assert "could be a matrix or an edge list" in draft.notes[-1]


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, scipy.sparse.csc_matrix])
def test_arrays(form):
    draft = Draft("grid")
    read_matrix(draft, "grid", form(np.eye(4, k=1, dtype=bool)), "ABCD")
    assert ends(draft) == NAMED
