"""The record of one run, and the folder that keeps records safe."""

import json
import logging
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from experiments.completion import FIBRE_ADDED
from experiments.files import make_folder, write_atomically
from experiments.stored_problem import as_data, from_data
from instances.instance import VARIANT_OPTIONS, Instance
from wams.checker.verdict import Verdict
from wams.designs.design import Design
from wams.errors import InputError
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Progress

# A file has a later format only if an earlier reader would misread it. Format 2 is for channels, a skipped
# run or one of the `VARIANT_OPTIONS`. Format 3 is for an imported run, whose times wams did not measure,
# for a design with telecom links or backhauls, and for `open_lines`.
RECORD_FORMATS = (1, 2, 3)
TELECOM_FIELDS = ("telecom_links", "backhauls")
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
        "has_cut_off_pmus": bool(verdict.cut_off),
    }


class Step(NamedTuple):
    """A checked design that a run found on its way."""

    seconds: float
    objective: float
    observed_weight: float | None = None
    pmus: Any = None
    links: Any = None
    channels: Any = None
    telecom_links: Any = ()
    backhauls: Any = ()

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
    telecom_links: Sequence[Any] = ()
    backhauls: Sequence[Any] = ()
    devices: int | None = None
    sori: int | None = None
    observed_weight: float | None = None
    weight_bound: float | None = None
    fibre_km: float | None = None
    switches: int | None = None
    has_cut_off_pmus: bool = False  # whether some cannot reach the control centre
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
    completion_note: str = ""  # what wams added to this method's PMUs, unless it did so for every method
    rechecked: bool = True  # it is never stored; a report clears it if it lacks the problem
    fault: str = ""  # what marks the row
    message: str = ""
    versions: dict[str, str]
    hardware: dict[str, Any]

    @property
    def pmus_only(self) -> bool:
        """Whether wams laid the fibre or chose the channels for this method, and not for all."""
        return bool(self.completion_note)


class Sweep(NamedTuple):
    """The runs that one command asked for, by their keys. Two instances may share a run."""

    name: str
    is_audit: bool
    runs: list[tuple[str, Instance]]

    def portable(self) -> "Sweep":
        """With each absolute path cut down to as little of its end as keeps the instances apart."""
        instances, depth = {instance for _, instance in self.runs}, 1
        while depth < 50 and len({_shortened(each, depth) for each in instances}) < len(instances):
            depth += 1
        return self._replace(runs=[(key, _shortened(instance, depth)) for key, instance in self.runs])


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
        has_telecom = any(getattr(each, name) for each in (run, *run.earlier) for name in TELECOM_FIELDS)
        record_format = 3 if run.imported or has_telecom or run.instance.open_lines else 2 if is_new else 1
        content = vars(run) | {"instance": _described(_shortened(run.instance, 1))}
        del content["rechecked"]
        if not has_telecom:
            content = {name: value for name, value in content.items() if name not in TELECOM_FIELDS}
            content["earlier"] = [step[: -len(TELECOM_FIELDS)] for step in run.earlier]
        _write(self._path(key), record_format, content)

    def load(self, key: str) -> Run | None:
        """None if there is no record, or a damaged one."""
        try:
            content = _read(self._path(key))
            known = {field.name: content[field.name] for field in fields(Run) if field.name in content}
            known["instance"] = Instance(**known["instance"])
            known["trace"] = tuple(Progress(*point) for point in known["trace"])
            known["earlier"] = tuple(Step(*step) for step in known.get("earlier", ()))
            known.pop("rechecked", None)
            if note := re.search(f"{FIBRE_ADDED}[^;]*", known.get("message", "")):
                known.setdefault("completion_note", note[0])  # older records have it only in the message
            return _well_formed(Run(**known))
        except FileNotFoundError:
            pass
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            logging.getLogger("wams").warning("%s is damaged, so it does not count.", self._path(key))
        return None

    def save_problem(self, key: str, problem: Problem) -> None:
        make_folder(self.folder / "problems")
        _write(self.folder / "problems" / f"{key}.json", 1, {"problem": as_data(problem)})

    def load_problem(self, key: str) -> Problem | None:
        """None unless the folder holds the problem with this fingerprint."""
        path = self.folder / "problems" / f"{key}.json"
        if not re.fullmatch("[0-9a-f]{32}", key) or not path.is_file():
            return None
        with suppress(
            OSError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, InputError
        ):
            if fingerprint(problem := from_data(_read(path)["problem"])) == key:
                return problem
        logging.getLogger("wams").warning("%s is not the problem that its runs were made on.", path)
        return None

    def save_sweep(self, sweep: Sweep) -> None:
        runs = [[key, _described(instance)] for key, instance in sweep.runs]
        is_new = any(instance.variant_options for _, instance in sweep.runs)
        content = {"suite": sweep.name, "audit": sweep.is_audit, "runs": runs}
        has_open_lines = any(instance.open_lines for _, instance in sweep.runs)
        _write(self.folder / "sweep.json", 3 if has_open_lines else 2 if is_new else 1, content)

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


def _shortened(instance: Instance, depth: int) -> Instance:
    def end(text: str) -> str:
        path = Path(text)
        return "/".join(path.parts[1:][-depth:]) if path.is_absolute() else text

    return replace(instance, grid=end(instance.grid), plan=instance.plan and end(instance.plan))


def _well_formed(run: Run) -> Run:
    """Raises `TypeError` for a value that a report could not work with."""
    numbers = [run.buses, run.seed, run.seconds, *(each for step in run.earlier for each in step[:2])]
    numbers += [point.seconds for point in run.trace]
    optional = [getattr(run, each.name) for each in fields(Run) if each.type in (float | None, int | None)]
    optional += [*run.limits.values(), *(step.observed_weight for step in run.earlier)]
    optional += [each for point in run.trace for each in point[1:]]
    numbers += [each for each in optional if each is not None]
    texts = [run.problem, run.method, run.status, run.fault, run.message, run.completion_note]
    if not (
        all(math.isfinite(each) for each in numbers)
        and all(isinstance(each, str) for each in texts)
        and all(isinstance(each, dict) for each in (run.versions, run.hardware))
        and isinstance(run.pmus, list | None)
    ):
        raise TypeError
    return run


def _described(instance: Instance) -> dict[str, Any]:
    basic = {name: value for name, value in asdict(instance).items() if name not in VARIANT_OPTIONS}
    if not instance.open_lines:
        del basic["open_lines"]
    return basic | instance.variant_options


def _write(path: Path, record_format: int, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": record_format, **content}) + "\n")


def _read(path: Path) -> Any:
    content = json.loads(path.read_bytes())
    if content["format"] not in RECORD_FORMATS:
        raise InputError(f"{path} has format {content['format']}; this version reads formats 1 to 3")
    return content
