"""Grids from DataFrames, matrices and graphs, and back to a graph."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from instances import load_grid
from support.files import FILES, GRIDS, assert_same_grid, corridors
from wams import Grid, InputError

PATH = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]])
LINES = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "length": [12.1, 30.125, 8]})


def pairs(grid):
    return sorted(corridors(grid))


def test_frames_are_read_as_their_files():
    assert_same_grid(load_grid(pd.read_csv(GRIDS / "five.csv")), load_grid(GRIDS / "five.csv"))
    frames = {file.stem: pd.read_csv(file) for file in (GRIDS / "tables").iterdir()}
    assert_same_grid(load_grid(frames), load_grid(GRIDS / "tables"))


@pytest.mark.parametrize(
    "frame",
    [
        LINES,
        LINES.astype("float32"),
        LINES.astype(str),
        LINES.convert_dtypes(),
        LINES.astype({"from": "category"}),
        LINES.set_index(["from", "to"]),
        LINES.set_index("from", drop=False),
        LINES.set_axis([7, 7, 7]),
        LINES.reindex([0, 9, 1, 2]),
        LINES.assign(status=[None, np.nan, pd.NA]),
        pd.DataFrame([[1, 2, 12100], [2, 3, 30125], [3, 4, 8000]], columns=[LINES.columns, ["", "", "m"]]),
    ],
)
def test_dtypes_indexes_and_missing_cells(frame):
    assert corridors(load_grid(frame)) == {(1, 2): (1, 12.1), (2, 3): (1, 30.125), (3, 4): (1, 8)}


def test_the_index_gives_the_buses_if_no_column_does():
    buses = pd.DataFrame({"zib": [False, False, True, None]}, index=[4, 3, 2, 1])
    grid = load_grid({"lines": LINES, "buses": buses})
    assert (grid.buses, grid.zero_injection) == ((4, 3, 2, 1), (2,))


def test_options_are_handled_or_refused():
    assert load_grid(LINES, length_unit="mi").km[2] == pytest.approx(8 * 1.609344)
    assert load_grid(PATH, total_km=30).km.tolist() == [10, 10, 10]
    with pytest.raises(InputError, match="`length_unit` does not apply"):
        load_grid(PATH, length_unit="m")


@pytest.mark.parametrize(
    "source",
    [
        PATH,
        PATH.tolist(),
        PATH.astype(bool),
        np.triu(PATH),
        (np.diag(PATH.sum(0)) - PATH) * (2 - 5j),
        sparse.csr_matrix(PATH).todense(),
        sparse.csc_array(PATH),
        sparse.dok_matrix(PATH),
        pd.DataFrame(PATH, index=[1, 2, 3, 4], columns=list("1234")).iloc[::-1],
        pd.DataFrame(PATH, index=[1, 2, 3, 4], columns=[1, 2, 3, 4]).replace(0, np.nan),
        pd.read_csv(io.StringIO(",1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0")),
        pd.DataFrame(PATH, columns=[1, 2, 3, 4]),
        [(1, 2), (2, 3), (3, 4)],
        [["from", "to"], [1, 2], [2, 3], [3, 4]],
        np.array([[1.0, 2], [2, 3], [3, 4]]),
        pd.DataFrame([(1, 2), (2, 3), (3, 4)]),
    ],
)
def test_matrices_and_pairs(source):
    grid = load_grid(source)
    assert (pairs(grid), grid.km, grid.zero_injection) == ([(1, 2), (2, 3), (3, 4)], None, None)


def test_small_squares_are_told_from_edge_lists():
    assert pairs(load_grid([(1, 2), (2, 3)])) == [(1, 2), (2, 3)]
    assert pairs(load_grid(pd.DataFrame([(1, 2), (2, 3)]))) == [(1, 2), (2, 3)]
    assert pairs(load_grid([[0, 1], [1, 0]])) == [(1, 2)]
    assert pairs(load_grid(3 * np.eye(3) - 1)) == [(1, 2), (1, 3), (2, 3)]


@pytest.mark.parametrize("labels", [["u", "v", "w"], [0, 1, 2]])
def test_an_adjacency_frame_keeps_its_labels(labels):
    graph = nx.path_graph(labels)
    assert pairs(load_grid(nx.to_pandas_adjacency(graph))) == list(graph.edges)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "type NoneType; give a grid's name, a path, a pandapower net"),
        (14, "type int; give"),
        (LINES["from"], "type Series; give"),
        ({"bus": PATH}, "'bus' in the dict is not a DataFrame"),
        ({"buses": LINES}, "no table of AC branches"),
        ({"lines": LINES, "branches": LINES}, "two tables of lines"),
        ([], "must hold the rows"),
        ([1, 2, 3], "must hold the rows"),
        (np.zeros((2, 2, 2)), "must hold the rows"),
        ([[0, 1, 0], [1, 0], [0, 1, 0, 1, 1]], "differ in length"),
        (sparse.csr_array(PATH[:3]), "must be square"),
        (np.where(PATH, 1, np.nan), "row 1, column 1 .* not a finite"),
        (pd.DataFrame(), "its columns are: none"),
        (LINES.set_axis(list("abc"), axis=1), "its columns are: a, b, c"),
        (LINES.pivot(index="from", columns="to", values="length").fillna(0), "same labels"),
        (pd.DataFrame(PATH, index=[1, 2, 3, 4], columns=[2, 3, 4, 5]), "same labels"),
        (LINES.assign(to=[2, None, 4]), "row 2: the bus under 'to' is missing"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        load_grid(source)


@pytest.mark.parametrize(
    "name",
    [*FILES, "path.gr", "switch.m", "pandapower_ward_trafo3w.xlsx", "tabular/existing_pmu_column.xlsx"],
)
@pytest.mark.parametrize("total_km", [None, 500])
def test_a_grid_comes_back_from_its_graph(name, total_km):
    grid = load_grid(GRIDS / name, total_km=total_km)
    assert_same_grid(load_grid(grid.to_networkx()), grid)


@pytest.mark.parametrize("km", [None, [1.0] * 27])
def test_what_a_file_would_be_doubted_for_comes_back_too(km, tmp_path):
    grid = Grid.from_branches(
        [(3, 4), (1, 2), (1, 2), (4, 1), *[(2, 3)] * 23],
        km,
        coordinates={1: (0, 0), 2: (7, 50), 3: (7, 51), 4: (8, 51)},
        substations={1: "North", 2: "North"},
        transformers=[(1, 2)],
        couplers=[(1, 2)],
    )
    nx.write_graphml(grid.to_networkx(), tmp_path / "grid.graphml")
    assert_same_grid(load_grid(grid.to_networkx()), grid)
    assert_same_grid(load_grid(tmp_path / "grid.graphml"), grid)


def test_a_graph_can_be_edited():
    graph = load_grid(LINES).to_networkx()
    graph.edges[1, 2]["in_service"] = False
    graph.add_edge(4, 1)
    with pytest.raises(InputError, match="the edge 1-4 has no length_km"):
        load_grid(graph)
    graph.edges[1, 4]["length_km"] = 5
    assert corridors(load_grid(graph)) == {(2, 3): (1, 30.125), (3, 4): (1, 8), (1, 4): (1, 5)}
