"""CGMES, on a row of three buses with a load at one end."""

import re
import shutil
import zipfile
from pathlib import Path

import pytest

from instances.load import load_grid
from support.files import GRIDS, summary
from wams.errors import InputError

pytest.importorskip("powerio")


def cim(kind, uid, **values):
    """A key like Terminal_connected names a property. A value that starts with # is a reference."""
    tags = {"cim:" + key.replace("_", "."): str(value) for key, value in values.items()}
    inner = (f'<{t} rdf:resource="{v}"/>' if v[0] == "#" else f"<{t}>{v}</{t}>" for t, v in tags.items())
    return f'<cim:{kind} rdf:ID="_{uid}">{"".join(inner)}</cim:{kind}>'


def equipment(kind, uid, buses, connected="true", **values):
    return cim(kind, uid, **values) + "".join(
        cim(
            "Terminal",
            f"{uid}{end}",
            Terminal_ConductingEquipment=f"#_{uid}",
            Terminal_TopologicalNode=f"#_n{bus}",
            ACDCTerminal_sequenceNumber=end,
            ACDCTerminal_connected=connected,
        )
        for end, bus in enumerate(buses, start=1)
    )


def profile(name, body):
    return (
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="http://iec.ch/TC57/CIM100#"'
        ' xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">'
        f'<md:FullModel rdf:about="urn:uuid:{name}">'
        f"<md:Model.profile>http://iec.ch/TC57/ns/CIM/{name}-EU/3.0</md:Model.profile></md:FullModel>{body}</rdf:RDF>"
    )


def cgmes(folder, more=""):
    body, nodes, places = cim("BaseVoltage", "kv", BaseVoltage_nominalVoltage=110), "", ""
    for north, bus in enumerate("ABC"):
        body += cim("Substation", f"s{bus}", IdentifiedObject_name=f"Site {bus}")
        body += cim(
            "VoltageLevel", f"v{bus}", VoltageLevel_Substation=f"#_s{bus}", VoltageLevel_BaseVoltage="#_kv"
        )
        nodes += cim(
            "TopologicalNode",
            f"n{bus}",
            IdentifiedObject_name=bus,
            TopologicalNode_BaseVoltage="#_kv",
            TopologicalNode_ConnectivityNodeContainer=f"#_v{bus}",
        )
        places += cim("Location", f"l{bus}", Location_PowerSystemResources=f"#_s{bus}")
        places += cim(
            "PositionPoint",
            f"p{bus}",
            PositionPoint_Location=f"#_l{bus}",
            PositionPoint_xPosition=8,
            PositionPoint_yPosition=50 + north / 10,
        )
    for ends in "AB", "BC":
        body += equipment("ACLineSegment", ends, ends, ACLineSegment_x=4, Conductor_length=12)
    body += equipment("EnergyConsumer", "load", "C", EnergyConsumer_p=5, EnergyConsumer_q=1)
    (folder / "m_EQ.xml").write_text(profile("CoreEquipment", body + more))
    (folder / "m_TP.xml").write_text(profile("Topology", nodes))
    with zipfile.ZipFile(folder / "m_GL.zip", "w") as archive:
        archive.writestr("m_GL.xml", profile("GeographicalLocation", places))
    return folder


def test_cgmes_as_a_folder_and_as_a_zip_file(tmp_path):
    files = list(cgmes(tmp_path).iterdir())
    from_folder = load_grid(tmp_path)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"model/{file.name}")
    for grid in from_folder, load_grid(tmp_path / "all.zip"):
        assert summary(grid) == (("A", "B", "C"), 2, ("A", "B"))
        assert (grid.substations["B"], grid.coordinates["B"]) == ("Site B", (8, 50.1))
        assert grid.length_source == "the file, in km"


@pytest.mark.parametrize(
    ("more", "branches", "zibs"),
    [
        (equipment("AsynchronousMachine", "x", "B"), 2, ("A",)),
        (equipment("EquivalentBranch", "x", "AC"), 2, ("B",)),
        (equipment("EnergyConsumer", "x", "A"), 2, ("B",)),
        (equipment("ACLineSegment", "x", "AC", "false", Equipment_inService="true"), 2, ("A", "B")),
        (equipment("Breaker", "x", "AC", Switch_open="false"), 3, ("A", "B")),
        (equipment("Breaker", "x", "AC", Switch_open="true"), 2, ("A", "B")),
        (equipment("Breaker", "x", "AC", "false", Switch_open="false"), 2, ("A", "B")),
        (equipment("Breaker", "x", "AC", Equipment_inService="false"), 2, ("A", "B")),
        (equipment("ACLineSegment", "x", "A"), 2, None),
    ],
    ids=range(9),
)
def test_cgmes_equipment(tmp_path, more, branches, zibs):
    assert summary(load_grid(cgmes(tmp_path, more)))[1:] == (branches, zibs)


def test_cgmes_cuts_are_refused(tmp_path):
    with pytest.raises(InputError, match="cuts in its lines"):
        load_grid(cgmes(tmp_path, cim("Cut", "x", Cut_ACLineSegment="#_AB")))


def border(folder, *more):
    """A boundary set of version 3, which has no topological nodes, with the nodes X and Y."""
    body = cim("Line", "border")
    for node in "XY":
        values = {"IdentifiedObject_name": node, "ConnectivityNode_ConnectivityNodeContainer": "#_border"}
        body += cim("ConnectivityNode", f"n{node}", **values)
        body += cim("BoundaryPoint", f"b{node}", BoundaryPoint_ConnectivityNode=f"#_n{node}")
    (folder / "m_EQ_BD.xml").write_text(profile("EquipmentBoundary", body + "".join(more)))
    return folder


def test_a_tie_line_to_a_node_that_the_topology_leaves_out(tmp_path):
    tie = equipment("ACLineSegment", "tie", "AX", ConductingEquipment_BaseVoltage="#_kv", ACLineSegment_x=4)
    tie = tie.replace('TopologicalNode rdf:resource="#_nX"', 'ConnectivityNode rdf:resource="#_nX"')
    assert summary(load_grid(border(cgmes(tmp_path, tie)))) == (("A", "B", "C", "X"), 3, ("A", "B"))


def test_a_junction_that_stands_nowhere_leaves_the_zibs_known(tmp_path):
    junction = cim("Junction", "j"), cim("Terminal", "j1", Terminal_ConductingEquipment="#_j")
    assert summary(load_grid(border(cgmes(tmp_path), *junction))) == (("A", "B", "C"), 2, ("A", "B"))


@pytest.mark.parametrize(
    ("more", "branches", "zibs"),
    [
        (equipment("ACLineSegment", "x", "AC", ACLineSegment_x=4) * 2, 3, ("A", "B")),
        (equipment("ACLineSegment", "x", "AC", Equipment_EquipmentContainer="#_gone"), 3, ("A", "B")),
        (
            re.sub(r"<cim:ACDCTerminal.seq.*?Number>\d<.*?>", "", equipment("Breaker", "x", "AC")),
            3,
            ("A", "B"),
        ),
        (
            equipment("VsConverter", "x", "B") + cim("DCSwitch", "y", Equipment_EquipmentContainer="#_gone"),
            2,
            ("A",),
        ),
    ],
    ids=["said twice", "no container", "no sequence numbers", "a flaw on the DC side"],
)
def test_flaws_that_leave_the_grid_clear(tmp_path, more, branches, zibs):
    assert summary(load_grid(cgmes(tmp_path, more)))[1:] == (branches, zibs)


def test_a_profile_both_zipped_and_unzipped(tmp_path):
    with zipfile.ZipFile(cgmes(tmp_path) / "m_EQ.zip", "w") as archive:
        archive.write(tmp_path / "m_EQ.xml", "m_EQ.xml")
    assert summary(load_grid(tmp_path)) == (("A", "B", "C"), 2, ("A", "B"))


def test_profiles_that_contradict_each_other(tmp_path):
    with pytest.raises(InputError, match="defines the Terminal 'AB2' twice, in different ways"):
        load_grid(cgmes(tmp_path, equipment("ACLineSegment", "AB", "AC", ACLineSegment_x=4)))
    cgmes(tmp_path, equipment("Breaker", "x", "AC"))
    for hour, state in enumerate(["true", "false"]):
        body = cim("Breaker", "x", Switch_open=state).replace('ID="', 'about="#')
        (tmp_path / f"{hour}_SSH.xml").write_text(profile("SteadyStateHypothesis", body))
    with pytest.raises(InputError, match=r"disagree on Switch\.open of 'x'"):
        load_grid(tmp_path)


@pytest.mark.parametrize("left_out", ["EQ", "TP"])
def test_a_missing_profile_is_named(tmp_path, left_out):
    shutil.copytree(GRIDS / "exchange" / "cgmes_unused_boundary", tmp_path, dirs_exist_ok=True)
    for file in tmp_path.glob(f"*_{left_out}*"):
        file.unlink()
    with pytest.raises(InputError, match=f"put the {left_out} file"):
        load_grid(tmp_path)


def test_a_missing_boundary_set_is_named():
    with pytest.raises(InputError, match=r"TopologicalNode 'X1'.*add the boundary set"):
        load_grid(GRIDS / "exchange" / "cgmes_no_boundary")


@pytest.mark.parametrize(("is_open", "islands"), [("false", 1), ("true", 2)])
def test_a_breaker_between_levels_without_a_topology_profile(tmp_path, is_open, islands):
    with zipfile.ZipFile(GRIDS / "exchange" / "cgmes_breaker_between_levels.zip") as archive:
        for name in archive.namelist():
            text = archive.read(name).decode().replace("Switch.open>false", f"Switch.open>{is_open}")
            if "TP" not in name:
                (tmp_path / Path(name).name).write_text(text)
    grid = load_grid(tmp_path)
    assert (len(grid.buses), len(grid.ends), grid.n_islands) == (2 + islands, 2, islands)
