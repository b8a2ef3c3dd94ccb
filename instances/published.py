"""The placements and totals that the paper prints."""

from dataclasses import dataclass

from instances.bundled import data_table
from instances.instance import Instance


@dataclass(frozen=True)
class Published:
    table: int
    instance: Instance
    pmus: tuple[int, ...]
    fibre_km: float | None
    switches: int | None
    million_usd: float | None


def instance_of(row: dict[str, str]) -> Instance:
    return Instance(row["grid"], row["costs"] or None, row["zib"], row["contingency"], row["outages"] or None)


def published_designs() -> list[Published]:
    return [
        Published(
            table=int(row["table"]),
            instance=instance_of(row),
            pmus=tuple(map(int, row["pmus"].split())),
            fibre_km=float(row["fibre_km"]) if row["fibre_km"] else None,
            switches=int(row["switches"]) if row["switches"] else None,
            million_usd=float(row["million_usd"]) if row["million_usd"] else None,
        )
        for row in data_table("published.csv")
    ]
