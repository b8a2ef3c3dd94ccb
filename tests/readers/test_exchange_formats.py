"""UCTE, XIIDM, RAWX and AUX. Each sample is a row of buses with a load at one end."""

import json
import sys

import pytest

from experiments import solve
from instances.load import load_grid
from support.files import GRIDS, PUBLIC, summary
from wams.errors import InputError
from wams.problems.problem import Problem

pytest.importorskip("powerio")


@pytest.fixture
def load(tmp_path):
    def run(name, text):
        (tmp_path / name).write_text(text)
        return load_grid(tmp_path / name)

    return run


XIIDM = """<network xmlns="http://www.powsybl.org/schema/iidm/1_12" id="n" caseDate="2020-01-01T00:00:00Z"
 xmlns:sp="http://www.powsybl.org/schema/iidm/ext/substation_position/1_0"
 forecastDistance="0" sourceFormat="test" minimumValidationLevel="STEADY_STATE_HYPOTHESIS">
<substation id="S"><voltageLevel id="V1" nominalV="110" topologyKind="NODE_BREAKER"><nodeBreakerTopology>
 <busbarSection id="A" node="0"/>
 <switch id="K" kind="BREAKER" retained="false" open="false" node1="0" node2="1"/>
</nodeBreakerTopology></voltageLevel></substation>
<substation id="T"><voltageLevel id="V2" nominalV="110" topologyKind="BUS_BREAKER">
 <busBreakerTopology><bus id="B"/><bus id="C"/><bus id="D"/></busBreakerTopology>
 <load id="L" loadType="UNDEFINED" p0="5" q0="1" bus="C" connectableBus="C"/></voltageLevel>
 <threeWindingsTransformer id="W" ratedU0="110" r1="0" x1="1" g1="0" b1="0" ratedU1="110"
  r2="0" x2="1" g2="0" b2="0" ratedU2="110" r3="0" x3="1" g3="0" b3="0" ratedU3="110"
  voltageLevelId1="V2" bus1="B" connectableBus1="B" voltageLevelId2="V2" bus2="C" connectableBus2="C"
  voltageLevelId3="V2" connectableBus3="D"/></substation>
<line id="AB" r="0" x="4" g1="0" b1="0" g2="0" b2="0" voltageLevelId1="V1" node1="1"
 voltageLevelId2="V2" bus2="B" connectableBus2="B"/>
<extension id="S"><sp:substationPosition><sp:coordinate longitude="8" latitude="50"/></sp:substationPosition>
</extension></network>"""


def test_xiidm(load):
    grid = load("grid.xml", XIIDM)
    assert (grid.buses[:4], grid.circuits.sum()) == (("A", "B", "C", "D"), 3)  # a line and two windings
    assert (grid.coordinates, grid.substations["C"]) == ({"A": (8, 50)}, "T")
    opened = load("grid.xiidm", XIIDM.replace('open="false"', 'open="true"'))
    assert (opened.buses[:3], opened.circuits.sum()) == (("B", "C", "D"), 2)


def rawx(**more):
    tables = {
        "bus": ("ibus baskv ide", [1, 110, 3], [2, 110, 1], [3, 110, 1]),
        "load": ("ibus loadid stat pl ql", [3, "1", 1, 5, 1], [2, "1", 1, 0, 0]),
        "acline": ("ibus jbus ckt rpu xpu stat", [1, 2, "1", 0, 0.1, 1], [2, 3, "1", 0, 0.1, 1]),
    } | more
    network = {name: {"fields": fields.split(), "data": rows} for name, (fields, *rows) in tables.items()}
    return json.dumps(
        {"network": {"caseid": {"fields": ["ic", "sbase", "rev"], "data": [0, 100, 35]}, **network}}
    )


def substation(closed, node_on=1):
    return {
        "sub": ("isub name lati long", [1, "Hub", 50, 8]),
        "subnode": ("isub inode name ibus stat", [1, 1, "a", 2, 1], [1, 2, "b", 2, node_on]),
        "subswd": ("isub inode jnode swdid type stat", [1, 1, 2, "1", 2, closed]),
        "subterm": ("isub inode type eqid ibus jbus", [1, 1, "B", "1", 2, 1], [1, 2, "B", "1", 2, 3]),
    }


def test_rawx(load):
    grid = load("grid.json", rawx(**substation(1)))
    assert summary(grid) == ((1, 2, 3), 2, (1, 2))
    assert (grid.substations, grid.coordinates) == ({2: "Hub"}, {2: (8, 50)})
    for table in "facts", "vscdc", "indmach", "novel":
        assert load("grid.rawx", rawx(**{table: ("ibus", [2])})).zero_injection is None


@pytest.mark.parametrize("tables", [substation(0), substation(1, node_on=0)])
def test_a_split_bus_in_rawx_is_refused(load, tables):
    with pytest.raises(InputError, match="open breakers split"):
        load("grid.rawx", rawx(**tables))


AUX = """DATA (Bus, [BusNum, BusNomVolt, SubNum])
{
1 110 7
2 110 7
3 20 8
}
DATA (Load, [BusNum, LoadID, LoadSMW])
{
3 "1" 5
}
DATA (Branch, [BusNum, BusNum:1, LineCircuit, LineX, BranchDeviceType, LineStatus])
{
1 2 "1" 0.001 "Breaker" "Closed"
2 3 "1" 0.1 "Transformer" "Closed"
1 3 "1" 0.1 "Transformer" "Open"
}
"""


def test_aux(load):
    def block(name):
        return f'DATA ({name}, [BusNum, BusNum:1, LineCircuit])\n{{\n3 1 "2"\n}}\n'

    grid = load("grid.txt", AUX)
    assert summary(grid) == ((1, 2, 3), 2, (1, 2))
    assert (len(grid.couplers), len(grid.transformers), grid.substations[3]) == (1, 1, "8")
    assert load("grid.aux", AUX + block("Transformer")).zero_injection == (2,)
    assert load("grid.aux", AUX + block("DCTransmissionLine")).zero_injection is None
    for more in block("3WXFormer"), "SCRIPT\n{\nSetData(Branch, [LineStatus], [Open], All);\n}\n":
        with pytest.raises(InputError, match=r"three-winding|SCRIPT"):
            load("grid.aux", AUX + more)


UCTE = """##C 2007.05.01
##N
##ZFR
FALDER11              0 0        20.0000 0.00000 0.00000 0.00000
FBIRCH11              0 0        0.00000 0.00000 0.00000 0.00000
##ZXX
XCEDAR11              0 0        0.00000 0.00000 0.00000 0.00000
##L
FALDER11 FBIRCH11 1 0 0.1000 2.0000 0.000000   1000
FALDER11 FBIRCH11 2 8 0.1000 2.0000 0.000000   1000
FBIRCH11 XCEDAR11 1 0 0.1000 2.0000 0.000000   1000
"""


def test_ucte(load):
    assert summary(load("grid.txt", UCTE)) == (("FALDER11", "FBIRCH11", "XCEDAR11"), 2, ("FBIRCH11",))


@pytest.mark.parametrize("ending", ["uct", "xiidm", "rawx", "aux", "zip"])
@pytest.mark.parametrize("content", [b"", b"hello\n", b"PK\3\4" + bytes(range(256))], ids=range(3))
def test_files_of_the_wrong_kind(tmp_path, ending, content):
    (tmp_path / f"grid.{ending}").write_bytes(content)
    with pytest.raises(InputError, match=f"grid.{ending}"):
        load_grid(tmp_path / f"grid.{ending}")


def test_without_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "powerio", None)
    with pytest.raises(InputError, match="UCTE format, which needs the 'formats' extra"):
        load("grid.uct", UCTE)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")
@pytest.mark.parametrize(
    ("name", "counts"),  # buses, branches, corridors, ZIBs and buses with coordinates
    [
        ("cgmes_smallgrid.zip", (118, 186, 179, 10, 115)),
        ("ieee118cdf.xiidm", (118, 186, 179, 10, 0)),
        ("IEEE_14_bus_rev35.rawx", (14, 20, 20, 1, 0)),
        ("expectedExport3.uct", (18, 14, 13, 10, 0)),
        ("ACTIVSg200.aux", (200, 246, 246, 52, 200)),
        ("case14.graphml", (14, 20, 20, 2, 0)),
        ("pandapower_case118.json", (118, 186, 179, 10, 118)),
    ],
)
def test_public_files(name, counts):
    grid = load_grid(PUBLIC / name)
    sizes = len(grid.circuits), len(grid.zero_injection), len(grid.coordinates)
    assert (grid.size, grid.circuits.sum(), *sizes) == counts


@pytest.mark.parametrize(
    ("name", "buses", "corridors", "pmus", "dropped"),
    [
        ("cgmes_unused_boundary", 4, 3, 1, "boundary nodes without a branch in service: X2, X3, X4"),
        (
            "ucte_unused_x_nodes.uct",
            4,
            3,
            1,
            "boundary nodes without a branch in service: XFAR_A11, XFAR_B11",
        ),
        ("xiidm_empty_bus.xiidm", 3, 2, 1, "nodes with nothing attached: Bspare"),
        ("cgmes_breaker_between_levels.zip", 3, 2, 1, None),
        ("cgmes_base_voltage_twice", 4, 3, 1, None),
        ("aux_selection_script.aux", 6, 5, 2, None),
        ("rev36.rawx", 6, 5, 2, None),
    ],
)
def test_ordinary_files(name, buses, corridors, pmus, dropped):
    grid = load_grid(GRIDS / "exchange" / name)
    assert (len(grid.buses), len(grid.ends), grid.n_islands) == (buses, corridors, 1)
    assert solve(Problem(grid)).objective == pmus
    assert dropped is None or f"dropped {dropped}" in grid.notes


def test_an_x_node_behind_an_open_line_is_no_bus(load):
    opened = UCTE.replace("XCEDAR11 1 0", "XCEDAR11 1 8")
    assert load("grid.uct", opened).buses == ("FALDER11", "FBIRCH11")


def test_the_end_of_a_switched_off_line_in_a_bay_is_no_bus(load):
    def level(name):
        return (
            f'<voltageLevel id="{name}" nominalV="110" topologyKind="NODE_BREAKER"><nodeBreakerTopology>'
            f'<switch id="{name}1" kind="BREAKER" retained="false" open="true" node1="0" node2="1"/>'
            "</nodeBreakerTopology></voltageLevel>"
        )

    line = '<line id="PQ" r="0" x="4" g1="0" b1="0" g2="0" b2="0" voltageLevelId1="P" node1="1"'
    text = XIIDM.replace("<three", level("P") + "<three")
    text = text.replace("<extension", f'{line} voltageLevelId2="V2" connectableBus2="B"/><extension')
    assert load("grid.xiidm", text).buses == ("A", "B", "C", "D")


@pytest.mark.parametrize(
    ("script", "edits"),
    [
        ('SelectAll(Branch);\nSaveData("a(Bus).csv", CSV, Bus, [BusNum], []);', False),
        ("SetData(Bus, [Selected], [YES], All); // Delete(Branch);\nSolvePowerFlow;", False),
        ("SelectAll(Branch); Delete(Branch, Selected);", True),
        ("SetData(Branch, [Selected, LineStatus], [YES, Open], All);", True),
        ('LogAdd("see //share"); Delete(Bus);', True),
        ("EnterMode(EDIT);\nEquivalence;", True),
    ],
    ids=range(6),
)
def test_aux_scripts(load, script, edits):
    text = f"{AUX}SCRIPT\n{{\n{script}\n}}\n"
    if edits:
        with pytest.raises(InputError, match="may change the grid"):
            load("grid.aux", text)
    else:
        assert summary(load("grid.aux", text)) == ((1, 2, 3), 2, (1, 2))


def test_rawx_36_with_its_own_fields(load):
    lines = ("ibus jbus ckt rpu xpu bp stat", [1, 2, "1", 0, 0.1, 0, 1], [2, 3, "1", 0, 0.1, 1, 0])
    switches = ("ibus jbus ckt xpu rsetnam stat", [1, 3, "1", 0.0001, "SF6", 1])
    grid = load("grid.rawx", rawx(acline=lines, sysswd=switches).replace("100, 35]", "100, 36]"))
    assert (summary(grid), grid.couplers) == (((1, 2, 3), 2, (1, 2)), ((1, 3),))
