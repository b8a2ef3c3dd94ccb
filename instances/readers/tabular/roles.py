"""What a table holds, which goes by the name of its file or sheet, and which program wrote it."""

import re
from collections.abc import Iterable
from typing import Literal

from instances.readers.tabular.headers import key
from instances.readers.tabular.sheets import Sheet

Origin = Literal["PyPSA", "PyPSA-Eur", "RTS-GMLC", "SciGRID", "ANDES"] | None

ROLES = {
    "buses": "bus buses busses node nodes substations vertices",
    "lines": "branch branches line lines edges cables circuits",
    "transformers": "transformer transformers trafo trafos",
    "switches": "switch switches breakers",
    "links": "links",
    "dc": "dcbranch dcbranches dcline dclines converters processes",
    "generators": "gen gens generator generators",
    "storage": "storageunits stores sgen extgrid storage battery batteries bess",
    "loads": "load loads",
    "load series": "loadspset loadsqset",
}
BRANCH_ROLES = ("lines", "transformers", "switches")
# A "Node" of ANDES is a DC node.
_ANDES_ROLES = {"pq": "loads", "pv": "generators", "slack": "generators", "jumper": "switches", "node": None}
# The tables that neither inject nor connect, by origin. A shunt leaves its bus a ZIB.
_PASSIVE_TABLES: dict[Origin, str] = {
    None: "shunt shunts shuntimpedances",
    "PyPSA": "network meta crs snapshots investmentperiods scenarios carriers globalconstraints linetypes "
    "transformertypes shapes subnetworks",
    "RTS-GMLC": "reserves simulationobjects timeseriespointers storage",
    "ANDES": "summary output toggle toggler fault shunttd shuntsw area ace acec busfreq busrocof pmu coi",
}
# Every heading of the first group, and one of the second, occurs in some table of that origin.
_SIGNATURES: dict[Origin, tuple[str, str]] = {
    "PyPSA-Eur": ("bus0 lineid voltage", "underconstruction"),
    "PyPSA": ("bus0", "vnom snom pnom numparallel pypsaversion"),
    "RTS-GMLC": ("uid", "trratio"),
    "SciGRID": ("vid1", "vid2"),
    "ANDES": ("idx u bus1", "bus2"),
}
_PYPSA_SERIES = re.compile(
    r"(buses|generators|loads|links|stores|storage_units|lines|transformers|processes|shunt_impedances)-\w+"
)
_VOLTAGE = re.compile(r"\d[\d.,]{0,6}[ _-]?kv", re.IGNORECASE)
_SCIGRID_EDITION = re.compile(r"_[a-z]{2}_power_\d+$")  # as in links_de_power_160718
_KINDS = {"buses": "bus", "generators": "unit", "storage": "unit", "loads": "unit", "load series": "unit"}


def recognise(sheets: Iterable[Sheet]) -> Origin:
    """The program or data set whose conventions the tables follow."""
    words = {key(cell) for sheet in sheets for cell in sheet.split()[0]}
    for origin, (every, some) in _SIGNATURES.items():
        if words.issuperset(every.split()) and not words.isdisjoint(some.split()):
            return origin
    return None


def voltage_level(name: str) -> str:
    """The voltage in a table's name, as in "Lines 110 kV". Empty if the name has none."""
    return key("".join(_VOLTAGE.findall(name)))


def table_role(name: str, origin: Origin = None) -> str | None:
    word = key(_VOLTAGE.sub("", _SCIGRID_EDITION.sub("", name))).removesuffix("data")
    if origin == "ANDES" and word in _ANDES_ROLES:
        return _ANDES_ROLES[word]
    return next((role for role, names in ROLES.items() if word in names.split()), None)


def is_passive(name: str, origin: Origin) -> bool:
    """Whether a table without a role is known to add no injection and no branch."""
    if origin == "PyPSA" and _PYPSA_SERIES.fullmatch(name):
        return True
    return key(name) in f"{_PASSIVE_TABLES[None]} {_PASSIVE_TABLES.get(origin, '')}".split()


def header_kind(role: str | None) -> str:
    """Which set of headings a table in this role has."""
    return _KINDS.get(role or "", "branch")
