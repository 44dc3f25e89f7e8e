"""`wearwatch train`, `predict` and `evaluate`, for tables in memory too."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

from wearwatch.api._files import (
    TABLE_FORMAT,
    Columns,
    PathName,
    scratch_folder,
    values_by_text,
    write_table,
)
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import parse_span
from wearwatch.core.settings import AgeUnit
from wearwatch.models import model as stored
from wearwatch.models.file import read_model, write_model
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.training.cluster import on_cluster
from wearwatch.training.data import roles, tables
from wearwatch.training.data.histories import Fleet, cap_in
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.evaluate.costs import check_costs
from wearwatch.training.evaluate.evaluation import Evaluation, evaluate_fleet
from wearwatch.training.evaluate.prediction import follow_fleet
from wearwatch.training.evaluate.tabulate import description
from wearwatch.training.fit.recipe import Recipe

Histories: TypeAlias = Columns | PathName | Sequence[PathName]


class DataOptions(TypedDict, total=False):
    """As the commands' flags of the same names."""

    unit_column: str
    time_column: str
    cycle_column: str
    tag_column: str
    value_column: str
    jobs: int
    scheduler: str


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """What `train` and `load` give. Print it for the comparison of methods."""

    _model: stored.Model = field(repr=False)

    @property
    def method(self) -> str:
        return self._model.method

    @property
    def features(self) -> list[str]:
        """Those that it needs, as `<channel>.<feature>`."""
        return list(self._model.inputs)

    @property
    def age_unit(self) -> AgeUnit:
        return self._model.age_unit

    @property
    def cap(self) -> float:
        """The longest RUL that it tells apart."""
        return self._model.cap

    def save(self, path: PathName) -> None:
        """Write the file that a gateway's `rul: {model: ...}` names."""
        write_model(self._model, Path(path))

    def __repr__(self) -> str:
        return description(self._model, "Model")


def train(
    histories: Histories,
    *,
    methods: Sequence[str] = (),
    features: Sequence[str] = (),
    settings: Sequence[str] = (),
    cap: float | str | timedelta | None = None,
    **options: Unpack[DataOptions],
) -> Model:
    """Learn remaining life from units that ran to failure: one row per unit and age."""
    from wearwatch.training.fit.train import train_model  # scikit-learn: predicting needs none

    with scratch_folder() as folder, on_cluster(options.get("scheduler")):
        fleet = _read(histories, options, folder, keep_copies=False)
        recipe = Recipe.chosen(
            fleet,
            methods=_names(methods),
            features=_names(features),
            settings=_names(settings),
            cap=_cap(cap, fleet),
        )
        return Model(train_model(fleet, recipe, _jobs(options)))


def load(model: PathName) -> Model:
    """A model file, or a shipped model by its name.

    >>> load("turbofan").cap
    125.0
    """
    return Model(read_model(Path(model)))


def predict(
    model: Model | PathName,
    histories: Histories,
    *,
    confidence: float = 0.9,
    every_row: bool = False,
    **options: Unpack[DataOptions],
) -> list[dict[str, Any]]:
    """Rows of unit, age, rul, low and high: at each unit's last row, or at `every_row`.

    Each figure is what a gateway would have published then, and None where it had none. A unit's
    last row also has `note`: why there is no figure, or why to doubt it. `indicator_shares`
    names the features that carry the health indicator. `unit` is as the table in memory has it.
    """
    _check_confidence(confidence)
    with scratch_folder() as folder, on_cluster(options.get("scheduler")):
        fleet = _read(histories, options, folder, keep_copies=True)
        units = follow_fleet(model_file(model, folder), fleet, confidence, _jobs(options))
    names = [unit.life.name for unit in units]
    given = (
        {} if _paths(histories) else values_by_text(histories, names, options.get("unit_column"))
    )
    rows: list[dict[str, Any]] = []
    for unit in units:
        figures = {
            "age": unit.life.ages,
            "rul": unit.estimates,
            "low": unit.lows,
            "high": unit.highs,
        }
        for at in range(len(unit.life.ages))[0 if every_row else -1 :]:
            row = {key: None if math.isnan(x[at]) else float(x[at]) for key, x in figures.items()}
            name, shares = given.get(unit.life.name, unit.life.name), unit.shares[at]
            rows.append({"unit": name, **row, "note": None, "indicator_shares": shares})
        rows[-1]["note"] = unit.doubt or (unit.last.rul and unit.last.rul.note)
    return rows


def evaluate(
    model: Model | PathName,
    histories: Histories,
    *,
    truth: Sequence[float] | Mapping[Any, float] | PathName | None = None,
    confidence: float = 0.9,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    **options: Unpack[DataOptions],
) -> Evaluation:
    """What `wearwatch evaluate --json` prints, as attributes.

    Each unit fails at its last row, unless `truth` gives the life that it had left: by unit, or
    in the units' order.
    """
    _check_confidence(confidence)
    costs = check_costs(planned_cost, failure_cost, cut=truth is not None)
    with scratch_folder() as folder, on_cluster(options.get("scheduler")):
        fleet = _read(histories, options, folder, keep_copies=truth is not None)
        left_at_end = None if truth is None else _truths(truth, [x.name for x in fleet.lives])
        path, jobs = model_file(model, folder), _jobs(options)
        return evaluate_fleet(path, fleet, left_at_end, confidence, costs, jobs)[0]


def model_file(model: Model | PathName, folder: Path) -> Path:
    if not isinstance(model, Model):
        return Path(model)
    model.save(path := folder / "given")
    return path


def _read(histories: Any, options: DataOptions, folder: Path, *, keep_copies: bool) -> Fleet:
    if unknown := options.keys() - DataOptions.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument '{min(unknown)}'")
    if options.get("time_column") and options.get("cycle_column"):
        raise InputError("give `time_column` or `cycle_column`, not both")
    paths, format = _paths(histories), DETECTED
    if not paths:
        paths, format = [write_table(histories, folder)], TableFormat(**TABLE_FORMAT)
    columns = roles.Columns(
        unit=options.get("unit_column"),
        time=options.get("time_column"),
        cycle=options.get("cycle_column"),
        tag=options.get("tag_column"),
        value=options.get("value_column"),
    )
    reading = Reading(columns=columns, table_format=format, jobs=_jobs(options))
    return read_fleet(paths, reading, keep_copies=keep_copies)


def _paths(histories: Any) -> list[Path]:
    """Empty for a table in memory."""
    given = histories if isinstance(histories, list | tuple) else [histories]
    return [*map(Path, given)] if all(isinstance(x, str | os.PathLike) for x in given) else []


def _jobs(options: DataOptions) -> int:
    return -1 if options.get("scheduler") else options.get("jobs") or -1


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _cap(cap: float | str | timedelta | None, fleet: Fleet) -> float | None:
    if cap is None:
        return None
    try:
        span = parse_span(f"{cap.total_seconds()}s" if isinstance(cap, timedelta) else str(cap))
    except ValueError as error:
        raise InputError(f"`cap`: {error}") from None
    return cap_in(span, fleet.age_unit)


def _check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence <= 0.99:
        raise InputError("`confidence` is a share from 0.5 to 0.99")


def _truths(truth: Any, units: list[str]) -> list[float]:
    if isinstance(truth, str | os.PathLike):
        return tables.read_truths(Path(truth), units)
    # A Series goes by its index only where that has a name, as after `groupby`.
    if isinstance(truth, Mapping) or getattr(getattr(truth, "index", None), "name", None):
        by_unit = {str(unit): value for unit, value in truth.items()}
        if missing := [unit for unit in units if unit not in by_unit]:
            raise InputError(f"`truth` has nothing for the unit '{missing[0]}'")
        truth = [by_unit[unit] for unit in units]
    values = [float(value) for value in truth]
    if len(values) != len(units) or not all(0 <= value < math.inf for value in values):
        raise InputError(f"`truth` must hold a RUL of 0 or more for each of {len(units)} units")
    return values
