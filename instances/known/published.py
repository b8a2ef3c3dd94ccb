"""The rows of the paper's tables, as printed."""

from dataclasses import dataclass
from typing import Any

from instances.bundled import data_table
from instances.instance import Instance
from wams.settings.options import OPTION_NAMES


@dataclass(frozen=True)
class Published:
    table: int
    instance: Instance
    source: str  # "paper", or the paper's number for the work that it quotes
    pmus: tuple[int, ...]  # empty where no placement is printed
    n_pmus: int
    fibre_km: float | None
    switches: int | None
    million_usd: float | None


def instance_of(row: dict[str, str]) -> Instance:
    options: dict[str, Any] = {name: row[name] for name in OPTION_NAMES if row.get(name)}
    counts: dict[str, Any] = {
        name: int(options[name]) for name in ("channels", "pmus_per_bus") if name in options
    }
    return Instance(row["grid"], **options | counts)


def published_designs() -> list[Published]:
    """The rows that print a placement."""
    placements = [(row, tuple(map(int, row["pmus"].split()))) for row in data_table("published.csv")]
    return [_published(row, pmus, len(pmus)) for row, pmus in placements]


def published_totals() -> list[Published]:
    """The rows that print only totals."""
    return [_published(row, (), int(row["pmus"])) for row in data_table("published_totals.csv")]


def _published(row: dict[str, str], pmus: tuple[int, ...], n_pmus: int) -> Published:
    return Published(
        table=int(row["table"]),
        instance=instance_of(row),
        source=row.get("source", "paper"),
        pmus=pmus,
        n_pmus=n_pmus,
        fibre_km=float(row["fibre_km"]) if row["fibre_km"] else None,
        switches=int(row["switches"]) if row["switches"] else None,
        million_usd=float(row["million_usd"]) if row["million_usd"] else None,
    )
