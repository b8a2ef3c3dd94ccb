"""What a table holds. That goes by the name of its file or sheet."""

from instances.readers.tabular.headers import key

ROLES = {
    "buses": "bus buses busses node nodes substations",
    "lines": "branch branches line lines edges cables circuits",
    "transformers": "transformer transformers trafo trafos",
    "switches": "switch switches breakers",
    "dc": "links dcbranch dcbranches dcline dclines",
    "generators": "gen gens generator generators",
    "storage": "storageunits stores sgen extgrid",
    "loads": "load loads",
    "load series": "loadspset loadsqset",
}
_KINDS = {"buses": "bus", "generators": "unit", "storage": "unit", "loads": "unit", "load series": "unit"}


def table_role(name: str) -> str | None:
    word = key(name).removesuffix("data")
    return next((role for role, names in ROLES.items() if word in names.split()), None)


def header_kind(role: str) -> str:
    """Which set of headings a table in this role has."""
    return _KINDS.get(role, "branch")
