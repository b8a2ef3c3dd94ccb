"""CGMES, on a row of three buses with a load at one end."""

import zipfile

import pytest

from instances.load import load_grid
from support.files import summary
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
