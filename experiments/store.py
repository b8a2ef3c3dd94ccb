"""The record of one run, and the folder that keeps records safe."""

import json
import logging
import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from experiments.files import make_folder, write_atomically
from instances.instance import VARIANT_OPTIONS, Instance
from wams.checker.verdict import Verdict
from wams.designs.design import Design
from wams.errors import InputError
from wams.solving.result import Progress

# A file has a later format only if an earlier reader would misread it. Format 2 is for channels, a skipped
# run or one of the `VARIANT_OPTIONS`. Format 3 is for an imported run, whose times wams did not measure.
RECORD_FORMATS = (1, 2, 3)
SKIPPED = "skipped"  # the status of a run whose method refuses the problem


def last_moment(time_limit: float | None) -> float:
    """A run that ends after this many seconds is late."""
    return math.inf if time_limit is None else 1.1 * time_limit


def figures(verdict: Verdict) -> dict[str, Any]:
    """The fields of a `Run` that are the checker's."""
    return {
        "objective": verdict.objective,
        "devices": verdict.bill.devices,
        "sori": verdict.sori,
        "observed_weight": verdict.observed_weight,
        "fibre_km": verdict.bill.fibre_km,
        "switches": verdict.bill.switches,
    }


class Step(NamedTuple):
    """A checked design that a run found on its way."""

    seconds: float
    objective: float
    observed_weight: float | None = None
    pmus: Any = None
    links: Any = None
    channels: Any = None

    @classmethod
    def of(cls, seconds: float, design: Design, verdict: Verdict) -> "Step":
        return cls(seconds, verdict.objective, verdict.observed_weight, **vars(design))


@dataclass(frozen=True, kw_only=True)
class Run:
    """`objective` and the totals are the checker's. `status` and the bounds are the method's claims."""

    instance: Instance
    buses: int
    problem: str  # its fingerprint
    method: str
    seed: int
    limits: dict[str, float | None]
    status: str = "unknown"
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    pmus: list[Any] | None = None
    links: list[Any] | None = None
    channels: list[Any] | None = None
    devices: int | None = None
    sori: int | None = None
    observed_weight: float | None = None
    weight_bound: float | None = None
    fibre_km: float | None = None
    switches: int | None = None
    lp_bound: float | None = None
    nodes: int | None = None
    rows: int | None = None
    columns: int | None = None
    trace: tuple[Progress, ...] = ()  # as the method reported it
    unchecked_trace: bool = False  # whether it came without designs
    found_after: float | None = None  # the seconds until the scored design; older records lack it
    earlier: tuple[Step, ...] = ()  # the improvements before that
    late: bool = False  # if so, the design is the best that it had in time
    imported: bool = False  # if so, the times are the author's own
    same_completion: bool = False  # whether wams laid the fibre for every method
    fault: str = ""  # what marks the row
    message: str = ""
    versions: dict[str, str]
    hardware: dict[str, Any]


class Sweep(NamedTuple):
    """The runs that one command asked for, by their keys. Two instances may share a run."""

    name: str
    is_audit: bool
    runs: list[tuple[str, Instance]]


class Store:
    """One file a run, named after all that decides the run, and written whole or not at all.

    So no run is stored twice, a changed task finds no file, and runners share a folder without locks.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def create(self) -> None:
        make_folder(self.folder / "runs")

    def save(self, key: str, run: Run) -> None:
        is_new = bool(run.instance.variant_options) or run.channels is not None or run.status == SKIPPED
        record_format = 3 if run.imported else 2 if is_new else 1
        _write(self._path(key), record_format, vars(run) | {"instance": _described(run.instance)})

    def load(self, key: str) -> Run | None:
        """None if there is no record, or a damaged one."""
        try:
            content = _read(self._path(key))
            known = {field.name: content[field.name] for field in fields(Run) if field.name in content}
            known["instance"] = Instance(**known["instance"])
            known["trace"] = tuple(Progress(*point) for point in known["trace"])
            known["earlier"] = tuple(Step(*step) for step in known.get("earlier", ()))
            return Run(**known)
        except FileNotFoundError:
            pass
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            logging.getLogger("wams").warning("%s is damaged, so it does not count.", self._path(key))
        return None

    def save_sweep(self, sweep: Sweep) -> None:
        runs = [[key, _described(instance)] for key, instance in sweep.runs]
        is_new = any(instance.variant_options for _, instance in sweep.runs)
        content = {"suite": sweep.name, "audit": sweep.is_audit, "runs": runs}
        _write(self.folder / "sweep.json", 2 if is_new else 1, content)

    def load_sweep(self) -> Sweep:
        path = self.folder / "sweep.json"
        try:
            content = _read(path)
            runs = [(key, Instance(**each)) for key, each in content["runs"]]
            return Sweep(str(content["suite"]), content["audit"], runs)
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"{path} is missing or damaged; give a folder that `wams run` wrote") from None

    def _path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"


def _described(instance: Instance) -> dict[str, Any]:
    basic = {name: value for name, value in asdict(instance).items() if name not in VARIANT_OPTIONS}
    return basic | instance.variant_options


def _write(path: Path, record_format: int, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": record_format, **content}) + "\n")


def _read(path: Path) -> Any:
    content = json.loads(path.read_bytes())
    if content["format"] not in RECORD_FORMATS:
        raise InputError(f"{path} has format {content['format']}; this version reads formats 1 to 3")
    return content
