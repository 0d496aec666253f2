"""The inputs of an estimation: models for each year or scenario, and tidy tables of data."""

from collections.abc import Callable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scge_jax.core.labels import SCENARIO, Labels
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError, listing, note
from scge_jax.io.folder import Reading, read
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.tidy import read_tidy


class Cases(NamedTuple):
    """The models under which the data arose."""

    models: list[Any]
    names: list[str]
    """Their labels in a column `scenario`. With one model, the tables bring any that they like."""
    plain: Any
    """The first model, without its scenario."""
    dialect: Dialect


def read_models(
    sources: Sequence[str], scenarios: Sequence[str], read: Callable[[str], Reading] = read
) -> Cases:
    """Pair models with scenarios. One of either goes with all of the other."""
    count = max(len(sources), len(scenarios))
    if len(sources) not in (1, count) or len(scenarios) not in (0, 1, count):
        raise InputError("give one scenario for all the models, or one for each, in their order.")
    readings = [read(source) for source in sources]
    plain = [reading.model() for reading in readings]
    cases = zip(range(count), cycle(readings), cycle(plain), cycle(scenarios or [None]))
    models = [reading.with_scenario(model, scenario) for _, reading, model, scenario in cases]
    names = [Path(s).name for s in sources] if sources[1:] else [Path(s).stem for s in scenarios]
    if len(set(names)) < len(names):
        raise InputError(f"the data could not tell {listing(names)} apart. Rename them.")
    return Cases(models, names if count > 1 else [], plain[0], readings[0].dialect)


def read_table(cases: Cases, path: Path, axes: tuple[str, ...], result: str = "") -> np.ndarray:
    """Return a table as [scenario, *axes], 1 long without a column, and NaN without a value."""
    table = read_tidy(path, (SCENARIO, *axes), cases.dialect, gaps=True, result=result)
    if not len(table.values):
        raise InputError(f"{path} has no row with a value{result and f' of {result}'}.")
    if SCENARIO in table.columns and not cases.names:  # The first table names them for the rest.
        cases.names.extend(dict.fromkeys(table.columns[SCENARIO].names))
    named = {SCENARIO: cases.names} if SCENARIO in table.columns else {}
    labels = Labels(cases.plain.labels.sets | named)
    check_size(str(path), labels.shape(table.axes))
    return table.to_array(labels)


def filled(path: Path, values: np.ndarray, default: float) -> np.ndarray:
    """Give a value to the cells that a table has none for, and say so."""
    if missing := int(np.isnan(values).sum()):
        cells = f"{missing:,} of {values.size:,} cells"
        note(f"{path} has no value for {cells}, so they are {default:g}.")
    return np.where(np.isnan(values), default, values)


def read_data(
    cases: Cases, observed: Sequence[str], weights: Sequence[str]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Read `RESULT=FILE` for the data and for their weights. An absent weight is 1."""
    data, weighting = (_by_result(cases, texts) for texts in (observed, weights))
    for name, (path, values) in data.items():
        axes = (SCENARIO, *cases.plain.outputs[name].axes)
        needed = (len(cases.models), *cases.plain.labels.shape(axes[1:]))
        for axis, length, full in zip(axes, values.shape, needed, strict=True):
            if length < full:
                raise InputError(f"{path} needs a column {axis}, as there are {full} of them.")
        if missing := int(np.isnan(values).sum()):
            note(
                f"{path} has no value for {missing:,} of {values.size:,} cells, so they count as "
                "not observed. A flow of 0 needs a row with 0."
            )
    return (
        {name: values for name, (_, values) in data.items()},
        {name: filled(path, values, 1.0) for name, (path, values) in weighting.items()},
    )


def _by_result(cases: Cases, texts: Sequence[str]) -> dict[str, tuple[Path, np.ndarray]]:
    found = {}
    for text in texts:
        name, equals, file = text.partition("=")
        if not equals or not file.strip():
            raise InputError(f"{text!r} should be RESULT=FILE, as in trade_share=shares.csv.")
        (name,) = cases.plain.result_names(name.strip().casefold())
        if name in found:
            raise InputError(f"{name} is given twice. Join the tables, with a column {SCENARIO}.")
        path = Path(file.strip())
        found[name] = path, read_table(cases, path, cases.plain.outputs[name].axes, name)
    return found
