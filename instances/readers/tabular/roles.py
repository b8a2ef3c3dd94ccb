"""What a table holds. That goes by the name of its file or sheet."""

import re

from instances.readers.tabular.headers import key

ROLES = {
    "buses": "bus buses busses node nodes substations",
    "lines": "branch branches line lines edges cables circuits",
    "transformers": "transformer transformers trafo trafos",
    "switches": "switch switches breakers",
    "links": "links",
    "dc": "dcbranch dcbranches dcline dclines",
    "generators": "gen gens generator generators",
    "storage": "storageunits stores sgen extgrid storage battery batteries bess",
    "loads": "load loads",
    "load series": "loadspset loadsqset",
}
_VOLTAGE = re.compile(r"\d[\d.,]{0,6}[ _-]?kv", re.IGNORECASE)
_KINDS = {"buses": "bus", "generators": "unit", "storage": "unit", "loads": "unit", "load series": "unit"}


def voltage_level(name: str) -> str:
    """A role may have a table for each, as in "Lines 110 kV". Empty if the name has none."""
    return key("".join(_VOLTAGE.findall(name)))


def table_role(name: str) -> str | None:
    word = key(_VOLTAGE.sub("", name)).removesuffix("data")
    return next((role for role, names in ROLES.items() if word in names.split()), None)


def header_kind(role: str) -> str:
    """Which set of headings a table in this role has."""
    return _KINDS.get(role, "branch")
