"""Formats that are known but not read, each with a way to convert it."""

import re
from pathlib import Path
from typing import NamedTuple

from wams.errors import InputError


class _Format(NamedTuple):
    name: str
    endings: str
    signature: str  # a pattern that matches from the start of the file, without its zero bytes
    remedy: str


_GIS = (
    "export its lines as CSV with the columns from, to and length_km, "
    "for instance with QGIS or with ogr2ogr -f CSV"
)
_POWERIO = "convert it to MATPOWER with powerio.emit(powerio.parse(file), 'matpower', 'grid.m') in Python"
_TO_RAW = "export it from that program as PSS/E RAW"
_TO_TABLES = "export its buses and lines as buses.csv and lines.csv in one folder"
_JSON = r"\s*\{(?!.*pandapower).*"
_XML = r"\s*(?=<).*"
_FORMATS = (
    _Format("GeoJSON", ".geojson .geojsonl .topojson", _JSON + r'"type"\s*:\s*"(Feature|Topology")', _GIS),
    _Format("part of a shapefile", ".shp .shx .dbf .prj", "'\n.{1,8}\xe8\x03", _GIS),
    _Format("KML", ".kml .kmz", _XML + r"<kml\b", _GIS),
    _Format("a GeoPackage", ".gpkg", "SQLite format 3.{0,60}GPKG", _GIS),
    _Format("Geography Markup Language", "", _XML + r"opengis\.net/gml", _GIS),
    _Format("GIS or CAD data", ".gdb .gpx .fgb .mif .dxf .dwg .qgz .qgs", _XML + r"<gpx\b", _GIS),
    _Format(
        "OpenStreetMap data",
        ".osm .pbf .o5m",
        rf'{_XML}<osm\b|{_JSON}"osm3s"|.{{0,8}}OSMHeader',
        "build tables of buses and lines from it, as PyPSA-Eur does",
    ),
    _Format("PowerFactory DGS", ".dgs", r"(\s*\*[^\n]*\n)*\s*\$\$General;", _TO_RAW + " or CGMES"),
    _Format("a PowerFactory project", ".pfd .dz", "", _TO_RAW + " or CGMES"),
    _Format("a PSLF EPC case", ".epc", r"(?:.*\n)?solution parameters\s.*\nbus data +\[", _POWERIO),
    _Format("a saved case of PSS/E or PSLF", ".sav", "FuP_pHyS", _TO_RAW),
    _Format("PSS/E data without the network", ".dyr .seq .sld .con .mon", "", "give the case's RAW file"),
    _Format("a PowerWorld binary file", ".pwb .pwd", "", "save the case from PowerWorld as RAW or AUX"),
    _Format("an OpenDSS script", ".dss", r"(?i:(?:.*\n)?[ \t]*new +(object=)?\"?circuit\.)", _TO_TABLES),
    _Format("a GridLAB-D model", ".glm", "", _TO_TABLES),
    _Format("a PSS SINCAL or NEPLAN project", ".sin .nepprj", "", _TO_RAW + " or CGMES"),
    _Format("an ANAREDE case", ".pwf", "", _TO_RAW),
    _Format("a VeraGrid (GridCal) project", ".gridcal .veragrid", "", _TO_RAW),
    _Format("PowSyBl's JIIDM or BIIDM", ".jiidm .biidm", _JSON + '"caseDate"', "save it as XIIDM"),
    _Format("PowerModels JSON", "", _JSON + r'"(bus_i|[ft]_bus|gen_bus|load_bus|per_unit)"\s*:', _POWERIO),
    _Format("Egret JSON", "", _JSON + r'"elements"\s*:\s*\{', _POWERIO),
    _Format(
        "a graph in node-link JSON, GEXF, DOT or Pajek form",
        ".gexf .dot .gv .net",
        rf'{_JSON}"multigraph"\s*:|{_XML}<gexf\b|\s*(strict +)?(di)?graph\b[^\n]{{0,80}}\{{|\*[Vv]ertices\b',
        "load it in NetworkX and save it with write_graphml",
    ),
    _Format(
        "netCDF or HDF5",
        ".nc .h5 .hdf5",
        "CDF[\x01\x02\x05]|\x89HDF",
        "if it is a PyPSA network, save it with export_to_csv_folder",
    ),
    _Format(
        "a Python pickle, which could run code when opened",
        ".p .pkl .pickle .gpickle",
        "\x80[\x02-\x05]",
        "save the network with pandapower's to_json or NetworkX's write_graphml",
    ),
    _Format("a database or Parquet table", ".sqlite .db .mdb .accdb .parquet", "SQLite format 3", _TO_TABLES),
    _Format("an old or binary Excel workbook", ".xls .xlsb", "\xd0\xcf\x11\xe0", "save it as .xlsx"),
    _Format("an OpenDocument spreadsheet", ".ods .fods", "PK.{0,99}opendocument", "save it as .xlsx"),
    _Format(
        "one file of a CIM or CGMES model",
        ".rdf .cim",
        _XML + r"iec\.ch/TC57",
        "give the folder or zip file that holds all of its profiles",
    ),
    _Format(
        "an archive",
        ".gz .tgz .tar .bz2 .xz .7z .rar .zst",
        "\x1f\x8b|BZh\\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a",
        "unpack it, and give the file or folder inside",
    ),
)


def refuse_unsupported(path: Path, start: str = "") -> None:
    """Raise if the ending of `path`, or else the `start` of its content, shows one of these formats."""
    by_ending = [each for each in _FORMATS if path.suffix.lower() in each.endings.split()]
    by_content = [each for each in _FORMATS if each.signature and re.match(each.signature, start, re.DOTALL)]
    if found := next(iter(by_ending + by_content), None):
        raise InputError(f"{path} is {found.name}; this format is not supported, so {found.remedy}")
