"""The headings by which the columns of a table are known."""

import re
import unicodedata
from typing import NamedTuple

from wams.settings.options import FLAG_FIELDS

_STATUS = "status inservice active closed brstatus genstatus stat st service enabled state operational"
_SERVICE = {"status": _STATUS, "out": "outofservice underconstruction", "u": "u"}
_POWER = {
    "p": "mwload loadmw pd pload loadp load demand pset p p0 pl activeload activepower",
    "q": "mvarload loadmvar qd qload loadq qset q q0 ql reactiveload reactivepower",
}
# For each kind of table: its fields, and their headings from the likeliest down, without case or punctuation.
_HEADINGS = {
    "branch": {
        "from": "frombus from fbus busfrom bus0 fromnode nodefrom frombusid frombusnumber frombusno fromid "
        "source start startbus sendingbus sendingend busa nodea bus1 node1 busi hvbus origin u i von de "
        "frombusname fromsubstation fromname substationa substation1 fromstation stationa enda vid1",
        "to": "tobus to tbus busto bus1 tonode nodeto tobusid tobusnumber tobusno toid target end endbus "
        "receivingbus receivingend busb nodeb bus2 node2 busj lvbus destination v j nach para "
        "tobusname tosubstation toname substationb substation2 tostation stationb endb vid2",
        "length": "length len distance dist linelength branchlength routelength lange laenge longueur "
        "longitud comprimento",
        "r": "r brr resistance",
        "x": "x brx reactance",
        "ratio": "trratio ratio tap tapratio",
        "type": "type kind branchtype",
        "carrier": "carrier acdc technology",
        "circuits": "circuits numberofcircuits noofcircuits numcircuits ncircuits circuitcount parallel",
        "equivalents": "numparallel",
        "rating": "snom",
        "transformer": "trans istransformer",
        "dc": "hvdc isdc",  # a plain "DC" may be a double circuit
        "frequency": "frequency",
        "fibre": "existingfibre existingfiber hasfibre hasfiber fibreinstalled fiberinstalled opgw adss "
        "fibre fiber fibreoptic fiberoptic",
        **_SERVICE,
        "out": "outofservice open underconstruction",
    },
    "bus": {
        "id": "busid busi busnumber busno busnum bus nodeid node id idx vid number no name busname "
        "substation substationname station",
        "name": "busname name osmname substation label",
        "substation": "substation substationname substationid station stationname stationid site osmname",
        "site type": "typ",
        "east": "longitude lon lng long x easting",
        "north": "latitude lat y northing",
        "type": "bustype type",
        "kv": "vnom",
        "carrier": "carrier",
        "dc": "dc isdc",
        "zib": "zeroinjection zib zeroinjectionbus iszeroinjection iszib",
        "installed": "existingpmu existingpmus installedpmu installedpmus pmuinstalled pmuexisting haspmu "
        "pmu pmus",
        "forbidden": "forbidden forbiddensite pmuforbidden nopmu",
        "allowed": "pmuallowed pmupermitted",
        "generation": "pg gen generation genmw mwgen pgen",
        **_SERVICE,
        **_POWER,
    },
    "unit": {
        "bus": "busid bus genbus loadbus busnumber busno busnum node nodeid busi busname",
        **_SERVICE,
        **_POWER,
    },
    "bus data": {
        "kv": "basekv vnom vn vnkv kv nomkv nominalkv kvbase basevoltage nominalvoltage ratedvoltage "
        "voltagelevel voltagekv voltage base nominal un vbase",
        "area": "area busarea areaid areano areanum areanumber areaname controlarea",
        "zone": "zone zoneid zoneno zonenum zonenumber zonename losszone",
        "capacity": "generationcapacity generatingcapacity gencapacity installedcapacity pmax pnom "
        "generation gen genmw mwgen",
    },
    "unit data": {"capacity": "pmax pmaxmw pnom maxp maxmw capacity installedcapacity ratedpower rating mw"},
    "runs": {name: name for name in ("method", "instance", "seed", "seconds", "pmus", "links")},
    "audit": {
        "grid": "grid",
        "pmus": "pmus placement",
        "source": "source",
        "claimed": "claimed",
        "numbering": "numbering",
        # The "km" of "total_km" is read as the column's unit.
        **{flag.name: flag.name.removesuffix("_km").replace("_", "") for flag in FLAG_FIELDS},
    },
}
BUS_FIELDS = ("from", "to", "id", "bus")
_TICKED = ("installed", "forbidden", "allowed", "fibre")
_PORT = re.compile(r"bus\d+|mvbus|tertiarybus")
_REQUIRED = {
    "branch": ("from", "to"),
    "bus": ("id",),
    "unit": ("bus",),
    "audit": ("grid", "pmus"),
    "runs": ("method", "instance", "seed", "seconds", "pmus"),
}
LENGTH_UNITS = {
    spelling: unit
    for unit, spellings in {
        "km": "km kms kilometre kilometres kilometer kilometers",
        "m": "m metre metres meter meters",
        "mi": "mi mile miles",
        "ft": "ft feet foot",
    }.items()
    for spelling in spellings.split()
}
_LONGEST_HEADING = 40
_OTHER_UNITS = {"mw", "mvar", "kw", "kvar", "pu", "ohm", "ohms", "deg", "degrees", "kv"}


class Column(NamedTuple):
    position: int
    heading: str
    unit: str  # as the heading spells it, or empty


def key(text: str) -> str:
    """A heading or word in normal form: only its letters and digits, in lower case, without accents."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).casefold())


def words(heading: str) -> str:
    """Spaces the words of "WindMW" or "bus_2". A long text is a remark, and has none."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading) if len(heading) <= _LONGEST_HEADING else ""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
    return " ".join(re.findall(r"[a-z]+", plain))


def find_columns(kind: str, header: list[str]) -> dict[str, list[Column]] | None:
    """The columns that may hold each field, likeliest first. None if a required field is missing."""
    named: dict[str, list[Column]] = {}
    for position, heading in enumerate(header):
        name, unit = _name_and_unit(heading[:200])
        named.setdefault(name, []).append(Column(position, heading, unit))
    found: dict[str, list[Column]] = {}
    for field, names in _HEADINGS[kind].items():
        columns = [column for name in names.split() for column in named.get(name, ())]
        if field == "to":  # "bus1" is the far end beside "bus0", and the near end beside "bus2"
            columns = [column for column in columns if column not in found.get("from", [])[:1]]
        if field in BUS_FIELDS:  # "from km" is a chainage, and "from kV" a voltage
            columns = [column for column in columns if not _is_unit(column.unit)]
        if field in ("r", "x"):  # ohms for each km are not a branch's impedance
            columns = [column for column in columns if not column.unit.endswith(("km", "mi", "mile"))]
        if field in _TICKED:  # "Fibre (km)" is an amount
            columns = [column for column in columns if column.unit in ("", "yn", "yesno", "01", "10")]
        if columns:
            found[field] = columns
    if not all(field in found for field in _REQUIRED.get(kind, ())):
        return None
    if kind == "branch" and (ports := _further_ports(named, found["from"][0], found["to"][0])):
        found["port"] = ports
    return found


def _further_ports(named: dict[str, list[Column]], *ends: Column) -> list[Column]:
    """A link may have bus2, bus3 and so on, and a transformer a third winding."""
    # Beside "from" and "to", a "bus1" or "bus2" is another label for one of them.
    aliases = () if _PORT.fullmatch(key(ends[0].heading)) else ("bus0", "bus1", "bus2")
    names = [name for name in named if _PORT.fullmatch(name) and name not in aliases]
    return [column for name in names for column in named[name] if column not in ends and not column.unit]


def is_line_of_units(cells: list[str]) -> bool:
    """Whether a row holds only units, like "km" or "[MW]", and dashes where there is none."""
    units = [unit for unit in map(key, cells) if unit]
    only_dashes = any(cells) and not "".join(cells).strip("-()[]")
    return only_dashes or (bool(units) and all(map(_is_unit, units)))


def _is_unit(word: str) -> bool:
    return word in LENGTH_UNITS or word in _OTHER_UNITS


def _name_and_unit(heading: str) -> tuple[str, str]:
    """Reads "Length (km)", "length_km", "LengthKm", "length in km" and plain "km" alike."""
    if bracketed := re.fullmatch(r"(.+?)[(\[](?:in )?([^()\[\]]*)[)\]]\W*", heading.strip(), re.DOTALL):
        (name, own), unit = _name_and_unit(bracketed[1]), key(bracketed[2])
        # A row of units may repeat the heading's own, which gives "length_km (km)".
        return name if own == unit else key(bracketed[1]), unit
    whole = key(heading)
    if whole in LENGTH_UNITS and whole != "m":
        return "length", whole
    for name in _HEADINGS["branch"]["length"].split():
        if whole.startswith(name) and (unit := whole.removeprefix(name).removeprefix("in")) in LENGTH_UNITS:
            return name, unit
    *words, last = re.findall(r"[^\W_]+", heading) or [""]
    return (key("".join(words)), key(last)) if words and _is_unit(key(last)) else (whole, "")
