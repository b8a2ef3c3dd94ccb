"""Objects of the real packages, against their own files and their own view of the topology."""

import networkx as nx
import pytest

from instances import load_grid
from support.files import GRIDS, assert_same_grid, corridors
from wams import InputError

pytestmark = pytest.mark.slow  # the packages take seconds to import


def test_a_pandapower_net(tmp_path):
    import pandapower
    from pandapower.networks import example_multivoltage
    from pandapower.topology import create_nxgraph

    net = example_multivoltage()  # with open switches, wards and a three-winding transformer
    net.line.loc[3, "in_service"] = False
    net.bus.loc[56, "in_service"] = False
    net.bus["name"] = net.bus["name"].astype("string").mask(net.bus.index == 0)
    grid = load_grid(net)
    pandapower.to_json(net, str(tmp_path / "net.json"))
    assert_same_grid(grid, load_grid(tmp_path / "net.json"))
    assert 0 not in grid.bus_names and grid.bus_names[1] == net.bus.name[1]

    ours, (star,) = grid.to_networkx(), grid.star_points
    ours.add_edges_from(nx.complete_graph(list(ours[star])).edges)  # pandapower draws a triangle
    ours.remove_node(star)
    theirs = create_nxgraph(net)
    assert set(ours) == set(theirs)
    assert set(map(frozenset, ours.edges)) == set(map(frozenset, theirs.edges()))


@pytest.mark.parametrize("name", ["every_component", "dc_buses", "multilink", "unplaced_bus"])
def test_a_pypsa_network_is_read_as_its_folder(name):
    import pypsa

    folder = GRIDS / "tabular" / f"pypsa_{name}"
    assert_same_grid(load_grid(pypsa.Network(folder)), load_grid(folder))


def test_pypsa_loads_and_scenarios(tmp_path):
    import pypsa

    network = pypsa.Network()
    network.set_snapshots([0, 1])
    network.add("Bus", list("abcd"), v_nom=110)
    network.add("Line", list("123"), bus0=list("abc"), bus1=list("bcd"), x=2, length=[5, 8, 3])
    network.add("Generator", "plant", bus="a")

    def zibs():
        network.export_to_csv_folder(tmp_path)
        assert_same_grid(load_grid(network), load_grid(tmp_path))
        return load_grid(network).zero_injection

    assert zibs() is None
    network.add("Load", "unset", bus="c")
    assert zibs() == ("b", "d")
    network.add("Load", "town", bus="d", p_set=4)
    assert zibs() == ("b", "c")
    network.add("Load", "varying", bus="b", p_set=[0, 3])
    assert zibs() == ()

    network.set_scenarios(["wet", "dry"])
    with pytest.raises(InputError, match="get_scenario"):
        load_grid(network)
    lengths = {("a", "b"): (1, 5), ("b", "c"): (1, 8), ("c", "d"): (1, 3)}
    assert corridors(load_grid(network.get_scenario("dry"))) == lengths
