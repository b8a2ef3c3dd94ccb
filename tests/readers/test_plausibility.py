"""The one check of a finished draft, through several readers."""

import networkx
import pytest

from instances.load import load_grid
from instances.readers.build import build_grid
from instances.readers.draft import Branch, Draft
from support.files import GRIDS, counts, edited, folder
from wams.errors import InputError


def chain(size, closed, kind="line"):
    """Buses in a row, each with a load. Only the first `closed` branches are in service."""
    draft = Draft("chain")
    for bus in range(size):
        draft.add_bus("", bus)
        draft.add_injection("", bus)
    for bus in range(size - 1):
        is_closed = bus < closed
        draft.add_branch(Branch((bus, bus + 1), 0.1j, kind="line" if is_closed else kind), is_closed)
    return draft


def test_no_branch_in_service():
    with pytest.raises(InputError, match=r"no branch is in service\. The file has 5 branches"):
        load_grid(GRIDS / "all_status_zero.m")
    with pytest.raises(InputError, match="no branch is in service"):
        build_grid(chain(3, 0, "switch"))


def test_no_branch_at_all():
    with pytest.raises(InputError, match="2 buses but no branch between them"):
        build_grid(Draft("pair", {1: "", 2: ""}))
    assert build_grid(chain(1, 0)).buses == (0,)


def test_a_bus_with_nothing_attached_is_dropped_from_tables(tmp_path):
    buses = "bus,load_mw,gen_mw\n1,0,7\n2,0,0\n3,0,0\n4,2,0\n5,0,0\n"
    lines = "from,to,x,status\n1,2,0.1,1\n2,5,0.1,0\n"
    grid = load_grid(folder(tmp_path, buses=buses, lines=lines))
    assert grid.buses == (1, 2, 4, 5)  # 4 has a load, and 5 an open line
    assert "dropped nodes with nothing attached: 3" in grid.notes
    assert any("reaches 2 of the 4 buses (4, 5)" in note for note in grid.notes)
    assert load_grid(grid.to_networkx()).buses == grid.buses


def test_a_bus_with_nothing_attached_is_dropped_from_raw(tmp_path):
    end = next(line for line in (GRIDS / "five.raw").read_text().splitlines() if "END OF BUS" in line.upper())
    grid = load_grid(edited(tmp_path, "five.raw", end, f"77,'SPARE',110.0,1\n{end}"))
    assert grid.buses == (1, 2, 3, 4, 5)
    assert "dropped nodes with nothing attached: 77" in grid.notes


def test_spare_busbars_go_even_if_coupled():
    draft = chain(3, 2)
    for bus in "near", "far", "spare", "twin", "open":
        draft.add_bus("", bus)
    for ends in (2, "near"), ("near", "far"), ("spare", "twin"), (2, "open"):
        draft.add_branch(Branch(ends, 0j, kind="switch"), "open" not in ends)
    grid = build_grid(draft)
    assert (grid.buses, len(grid.ends)) == ((0, 1, 2, "near", "far"), 4)


def test_a_node_stays_if_something_may_stand_at_it():
    with_pmu, in_doubt = chain(3, 2), chain(3, 2)
    for draft in with_pmu, in_doubt:
        draft.add_bus("", 9)
    with_pmu.installed.append(9)
    in_doubt.may_inject("a table", None)
    assert build_grid(with_pmu).buses == build_grid(in_doubt).buses == (0, 1, 2, 9)


def test_the_lone_vertices_of_a_graph_stay(tmp_path):
    for text, right in ("p ds 30 1\n1 2\n", (30, 1, 1)), ("p ds 3 0\n", (3, 0, 0)):
        (tmp_path / "g.gr").write_text(text)
        assert counts(load_grid(tmp_path / "g.gr")) == right
    graph = networkx.path_graph(3)
    graph.add_node(9)
    networkx.set_node_attributes(graph, {0: False, 1: True, 2: False, 9: True}, "zero_injection")
    assert load_grid(graph).buses == (0, 1, 2, 9)


def test_lone_buses_are_noted_then_warned_of_then_refused(caplog):
    assert "reaches 1 of the 30 buses (29)" in build_grid(chain(30, 28)).notes[-1]
    assert not caplog.text
    assert build_grid(chain(30, 24)).n_islands == 6
    assert "reaches 5 of the 30 buses" in caplog.text
    with pytest.raises(InputError, match=r"reaches 26 of the 30 buses .* the right status"):
        build_grid(chain(30, 3))


def test_a_section_that_was_not_read_is_named_as_the_cause():
    draft = chain(30, 3)
    draft.may_connect("", "the cable data", None)
    with pytest.raises(InputError, match="the cable data was not read"):
        build_grid(draft)


@pytest.mark.parametrize(
    ("kind", "copies", "warning"),
    [("transformer", 2, "none of the 2 transformers"), ("line", 10, "only 2 of 12"), ("switch", 10, "")],
)
def test_a_whole_kind_of_branch_out_of_service(caplog, kind, copies, warning):
    draft = chain(3, 2)
    for _ in range(copies):
        draft.add_branch(Branch((0, 2), 0.1j, kind=kind), in_service=False)
    build_grid(draft)
    assert warning in caplog.text
    assert bool(caplog.text) == bool(warning)


def test_without_any_injection_in_service_the_zibs_are_unknown():
    draft = chain(3, 2)
    draft.injecting.clear()
    draft.add_injection("", 1, in_service=False)
    assert build_grid(draft).zero_injection is None


def test_a_load_that_goes_with_its_bus_is_named():
    draft = chain(4, 2)
    del draft.buses[3]  # as the RAW reader drops a section that is switched off
    draft.add_bus("", 7, in_service=False)
    draft.add_injection("", 7)
    assert "dropped the loads or generators at buses that are switched off: 3, 7" in build_grid(draft).notes
