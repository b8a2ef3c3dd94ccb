"""The tables that wams writes, in any release. One that lies beside a grid is no part of that grid."""

import re
from pathlib import Path

from instances.readers.tabular.sheets import Sheet, read_workbook
from wams.errors import InputError

_COORDINATES = r"(,longitude,latitude|,x_m,y_m|,x,y)?"
# How each header begins. A later release may add columns at the end.
_HEADER = re.compile(
    "|".join(
        (
            r"item,bus,bus_name,to_bus,to_bus_name,quantity,unit,cost",  # the bill of materials
            rf"bus,bus_name,substation{_COORDINATES},PMU,observed$",  # with further columns it is the user's
            r"stage,budget,cost,pmus,links",
            rf"bus,bus_name{_COORDINATES},extra_cost,without_this_pmu",
            r"number,objective,pmus,links,channels",  # alternatives
            r"budget,status,objective,observed_weight",
            r"price,factor,status,objective|plan_key,mandate,met,pmus|failed_item,bus,to_bus,pmus_lost",
            r"substation,pmus,equipment_cost,link_cost|year,capital_cost,yearly_cost,present_value",
            r"row,source,problem,claimed,rule,placement",  # an audit
            r"instance,grid,costs,zib,contingency",  # a sweep's results.csv
            r"instance,method,reference,gap_against",  # and its summary.csv
        )
    )
)
_SUMMARY_LABELS = {"Problem", "Status", "Gap"}
_TOP_ROWS = 8


def is_own_table(sheet: Sheet) -> bool:
    top = [cells for _, cells in sheet.rows[:_TOP_ROWS]]
    if not top:
        return False
    is_summary = top[0][0] == "Problem" and _SUMMARY_LABELS.issubset(cells[0] for cells in top)
    return is_summary or bool(_HEADER.match(",".join(top[0]).rstrip(",")))


def is_own_output(file: Path) -> bool:
    """Whether a file holds nothing but our tables. Only its start is read, since it may be very long."""
    try:
        if file.suffix.lower() == ".xlsx":
            sheets = read_workbook(file, most_rows=_TOP_ROWS).values()
            return bool(sheets) and all(map(is_own_table, sheets))
        if file.suffix.lower() != ".csv" or not file.is_file():
            return False
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            return bool(_HEADER.match(text.readline(1000).strip()))
    except (InputError, OSError):
        return False
