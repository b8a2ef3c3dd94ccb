"""From a file, an archive or a folder to powerio's network, and on to a draft."""

import io
import json
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

from instances.readers.draft import Draft
from instances.readers.exchange.cgmes import NO_EQUIPMENT, Model, repair, strip_details
from instances.readers.exchange.network import Network, fill
from instances.readers.exchange.supplement import Supplement, cgmes_supplement, xiidm_supplement
from instances.readers.text import read_bytes, read_text, refused_as, require_unpacked_size
from instances.readers.unsupported import refuse_unsupported
from wams.errors import InputError, missing_extra

_POWERIO_FORMATS = {
    "CGMES": "cgmes",
    "UCTE": "ucte",
    "XIIDM": "xiidm",
    "RAWX": "psse-rawx",
    "AUX": "powerworld",
}
_AUX_SCRIPT = re.compile(r"(?im)^[ \t]*SCRIPT\b[^{]{0,200}\{([^}]*)")
_AUX_EDIT = re.compile(
    r"(?i)\(\s*\[?\"?(Branch|Bus|Gen|Load|Transformer|3WXFormer)\b|\b(Load(Aux|Data|CSV)|\w*Breakers)\b"
    r"|^(Equivalence|DeleteExternalSystem|(Open|New|Append)Case|Renumber(Buses|Case)|ImportData)\b"
)
# Commands that name a kind of equipment, but only mark it or write it out.
_AUX_HARMLESS = re.compile(
    r"(?i)((Un)?SelectAll|Save\w+|Write\w+|Export\w+|SendToExcel|Log\w+)\b"
    r"|SetData\s*\(\s*\w+\s*,\s*\[\s*Selected\s*\]"
)
_AUX_TEXT = re.compile(r'("[^"\n]*")|//.*')
_RAWX_CASE = re.compile(r'("caseid"\s*:\s*)(\{[^{}]*\})')
# powerio's reasons for refusing a CGMES model, and ours.
_CGMES_CAUSES = {
    r"(\w+) `[^`]*` property \S+\.(\w+) references missing `(.*?)`": (
        r"is incomplete: a \1 refers to the \2 '\3', which none of its files defines; add the boundary set "
        r"(the EQ_BD and TP_BD files), or any other profile that is missing, to the same folder or zip file"
    ),
    r"missing required EQ profile": NO_EQUIPMENT,
    r"no file declares a CIM16/CIM100": "is not CGMES 2.4.15 or 3.0; export it as one of those, or as RAW",
    r"declares no TP profile": (
        "does not say which terminals share a bus; put the TP file in the same folder or zip file"
    ),
}
_AUX_TRANSFORMERS = re.compile(r"(?im)^([ \t]*(?:DATA\b[^(\n]*\(\s*)?)Transformer(?=\s*[,(])")


def read_ucte(path: Path) -> Draft:
    return fill(Draft(path.stem), _parse(path, "UCTE", read_text(path).encode()), Supplement())


def read_rawx(path: Path) -> Draft:
    return fill(
        Draft(path.stem), _parse(path, "RAWX", _as_revision_35(read_text(path)).encode()), Supplement()
    )


def _as_revision_35(text: str) -> str:
    """powerio takes only 35. Revision 36 can pass for it, since RAWX names every table and field."""

    def restated(match: re.Match[str]) -> str:
        try:
            case = json.loads(match[2])
            row = case["data"][0] if isinstance(case["data"][0], list) else case["data"]
            at = [name.lower() for name in case["fields"]].index("rev")
            if int(float(row[at])) == 36:
                row[at] = 35
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            return match[0]  # powerio will say what is wrong
        return match[1] + json.dumps(case)

    return _RAWX_CASE.sub(restated, text, count=1)


def read_xiidm(path: Path) -> Draft:
    content = read_bytes(path)
    return fill(Draft(path.stem), _parse(path, "XIIDM", content), xiidm_supplement(path, content))


def read_aux(path: Path) -> Draft:
    text = read_text(path)
    for script in _AUX_SCRIPT.findall(text):
        for command in map(str.strip, _AUX_TEXT.sub(r"\1", script).split(";")):
            if _AUX_EDIT.search(command) and not _AUX_HARMLESS.match(command):
                raise InputError(
                    f"{path} has a SCRIPT whose command {command[:60]!r} may change the grid; "
                    "run it in PowerWorld and save again"
                )
    network = _parse(path, "AUX", text.encode())
    draft = fill(Draft(path.stem), network, Supplement())
    # powerio silently skips a Transformer record that repeats no Branch record. Renamed, it shows up.
    if (renamed := _AUX_TRANSFORMERS.sub(r"\1Branch", text)) != text:
        listed = _parse(path, "AUX", renamed.encode()).tables["branches"]
        read = {(row["from"], row["to"]) for row in network.tables["branches"]}
        if ends := [bus for row in listed if (pair := (row["from"], row["to"])) not in read for bus in pair]:
            draft.may_connect(str(path), "a Transformer record without a Branch record", ends)
    return draft


def is_cgmes_folder(path: Path) -> bool:
    """A folder with tables in it is read as tables, unless it has an equipment profile too."""
    files = _model_files(path)
    has_tables = any(file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") for file in path.iterdir())
    return any(not has_tables or re.search(r"(^|_)EQ(_|$)", file.stem) for file in files)


def read_cgmes(path: Path) -> Draft:
    """`path` is a zip file or a folder. Either may hold a zip file for each profile."""
    files = _model_files(path) if path.is_dir() else [path]
    require_unpacked_size(path, sum(file.stat().st_size for file in files))
    members = _unpacked(path, _unpacked(path, [(file.name, read_bytes(file)) for file in files]))
    profiles = [content for _, content in members if b"iec.ch/TC57" in content[:20_000]]
    if not profiles:
        remedy = (
            "give the grid's own file" if path.is_dir() else "unpack it, and give the file or folder inside"
        )
        raise InputError(f"{path} holds no CGMES model; {remedy}")
    model = Model(path, profiles)
    repair(model)
    try:
        network = _parse_cgmes(model)
    except InputError:
        strip_details(model)
        network = _parse_cgmes(model)
    return fill(Draft(path.resolve().stem), network, cgmes_supplement(model))


def _parse_cgmes(model: Model) -> Network:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as flat:
        for number, content in enumerate(model.profiles()):
            flat.writestr(f"{number}.xml", content)
    return _parse(model.path, "CGMES", archive.getvalue())


def _model_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("[!.~]*") if file.suffix.lower() in (".xml", ".zip"))


def _unpacked(path: Path, files: Iterable[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
    """`files`, with each archive replaced by the XML files and archives in it."""
    found, size = [], 0
    for name, content in files:
        if not content.startswith(b"PK"):
            found.append((name, content))
            continue
        with refused_as(f"{path}: {name} is not a readable zip file"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            for member in archive.infolist():
                if member.filename.lower().endswith(".shp"):
                    refuse_unsupported(path / member.filename)
                if member.filename.lower().endswith((".xml", ".zip")):
                    size += member.file_size
                    require_unpacked_size(path, size)
                    found.append((member.filename, archive.read(member)))
    return found


def _parse(path: Path, form: str, content: bytes) -> Network:
    """powerio is given bytes and no path, so a file cannot make it open another."""
    try:
        import powerio
    except ImportError:
        raise missing_extra(f"{path} is in the {form} format, which", "formats") from None
    try:
        module = powerio.parse(
            content, format=_POWERIO_FORMATS[form], name="grid.zip" if form == "CGMES" else "grid"
        )
        # Only the serialized form has the buses' names and places.
        tables = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except ValueError as error:
        reason = " ".join(re.sub(r"^([A-Z_.]+: )?(.{0,30} read error: )?", "", str(error)).split())[:300]
        for pattern, cause in _CGMES_CAUSES.items() if form == "CGMES" else ():
            if match := re.search(pattern, reason):
                raise InputError(f"{path} {match.expand(cause)}") from None
        raise InputError(f"{path} is not readable as {form} ({reason})") from None
    if not tables.get("buses"):
        raise InputError(f"{path} is not readable as {form} (it has no buses)")
    return Network(str(path), form, tables, [diagnostic.message for diagnostic in module.diagnostics])
