"""pandapower's JSON and workbooks, read as plain data.

pandapower's own loader is not used, because it builds whatever Python objects a file names.
"""

import io
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from instances.readers.draft import Draft
from instances.readers.pandapower import Table, fill_from_tables, unwrapped
from instances.readers.tabular.sheets import Sheet, read_workbook
from instances.readers.text import read_bytes, read_text
from wams.errors import InputError

_WORDS = {"": None, "true": True, "false": False}


def read_pandapower_json(path: Path) -> Draft:
    draft = Draft(path.stem)
    text = read_text(path, draft.notes)
    try:
        net = unwrapped(json.loads(text))
        members = net.items() if isinstance(net, dict) else ()
        tables = {name: unwrapped(value) for name, value in members if _is_table(value)}
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid JSON") from None
    return fill_from_tables(draft, str(path), tables)


def _is_table(value: Any) -> bool:
    """Whether a member of a network is a table, and not a setting, standard type or profile."""
    if isinstance(value, dict) and "DataFrame" in str(value.get("_class")):
        return True
    value = value.get("_object", value) if isinstance(value, dict) else value
    if isinstance(value, str):
        return value.startswith("{") and '"columns"' in value
    return isinstance(value, dict) and "columns" in value


def is_pandapower_workbook(path: Path) -> bool:
    """Whether it has the sheets that `to_excel` adds. Only their names are read, as cells load slowly."""
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content).open("xl/workbook.xml") as member:
            names = set(re.findall(rb'sheet\b[^<>]{0,200}?\bname="(\w+)"', member.read(2**20)))
    except Exception:  # the reader of workbooks says what is wrong with it
        return False
    return b"bus" in names and bool(names & {b"dtypes", b"line_std_types"})


def read_pandapower_workbook(path: Path) -> Draft:
    tables = {name: _table(sheet) for name, sheet in read_workbook(path).items() if sheet.rows}
    return fill_from_tables(Draft(path.stem), str(path), tables)


def _table(sheet: Sheet) -> Table:
    """The first row holds the headings, and the first column the ids."""
    (_, *columns), *rows = (cells for _, cells in sheet.rows)
    data = [
        [_value(column, cell) for column, cell in zip(columns, row[1:] + [""] * len(columns), strict=False)]
        for row in rows
    ]
    return {"columns": columns, "index": [row[0] for row in rows], "data": data}


def _value(column: str, text: str) -> object:
    if column in ("name", "substation"):
        return text
    try:
        return float(text)
    except ValueError:
        return _WORDS.get(text.lower(), text)
