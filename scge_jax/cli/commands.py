"""One function for each command. Each returns the exit status."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import scge_jax as scge
from scge_jax.analysis.rebase import rebase_on, require_benchmark
from scge_jax.cli import caching, flags, show
from scge_jax.cli.delivery import as_tables, check_targets, deliver, report, wrote
from scge_jax.cli.targets import cells, check_room
from scge_jax.core.model import Model
from scge_jax.errors import InputError, SolveError, note, unknown
from scge_jax.io.examples import example_files
from scge_jax.io.results import Output, Table
from scge_jax.io.save import write_folder
from scge_jax.models.builtin import BUILT_IN


def _load(options: Namespace) -> Model:
    check_targets(options)
    model: Model = scge.load(options.model, options.scenario)
    return model


def solve(options: Namespace) -> int:
    """Solve one model."""
    model = _load(options)
    names = model.result_names(options.keep)
    check_room(options, cells(model, names))
    if options.rebase:
        require_benchmark(model)
    try:
        equilibrium = caching.solve(model)
    except SolveError as error:
        if options.json:
            print(json.dumps({"converged": False, "error": str(error)}))
        raise
    tables = {
        name: Table(
            {axis: model.labels[axis] for axis in model.outputs[name].axes},
            np.asarray(equilibrium.results[name]),
        )
        for name in names
    }
    facts = {"converged": True, "residual": float(equilibrium.residual)}
    output = Output(facts | {"numeraire": model.numeraire_name()}, tables)
    if options.rebase:
        write_folder(rebase_on(model, equilibrium), options.rebase)
        wrote(options.rebase)
    plain = {name: table for name, table in tables.items() if name not in model.flags()}
    shown = Output(output.facts, tables if options.keep else plain)  # Flags have been warned of.
    deliver(output, options, lambda _: show.equilibrium(shown, everything=bool(options.keep)))
    report(options, equilibrium, model=model)
    if options.scenario is None and options.model == "demo":
        note("this is the benchmark. Add --scenario new-road to see a project's effects.")
    return 0


def elasticities(options: Namespace) -> int:
    """Differentiate one model."""
    from scge_jax.analysis.elasticities import table_sizes

    model = _load(options)
    routes = "iceberg" if model.cannot_change("transport_cost") else "transport_cost"
    asked = {
        "of": options.of or ["price", "income" if "income" in model.outputs else "real_income"],
        "wrt": options.wrt or [routes, *({"sigma"} & model.parameters.keys())],
        "of_at": flags.selection(options.of_at),
        "wrt_at": flags.selection(options.wrt_at),
        "uniform": options.uniform,
    }
    check_room(options, table_sizes(model, **asked))
    found = scge.elasticities(model, **asked, log=not options.derivative)
    tables = as_tables({f"{of}_wrt_{wrt}": array for (of, wrt), array in found.items()})
    measure = "derivative" if options.derivative else "elasticity"
    facts = {"converged": True, "measure": measure, "numeraire": model.numeraire_name()}
    output = Output(facts, tables)
    pairs = [(of, wrt, len(model.outputs[of].axes)) for of, wrt in found]
    deliver(output, options, lambda found: show.elasticities(found, pairs))
    return 0


def swept(
    model: Model, options: Namespace, keep: list[str] | None, wanted: list[str] | None
) -> "scge.Batch":
    """Solve the scenarios that the flags lay out. Any store gets `keep`, and the batch `wanted`."""
    from scge_jax.analysis.scenarios import lay_out
    from scge_jax.analysis.sweep import Sweep
    from scge_jax.cli.variations import read_batch, read_variation
    from scge_jax.io.stored import read_into, store

    changes = [read_variation(text, model) for text in options.vary]
    if options.table:
        changes += read_batch(options.table, model)
    if not changes:
        raise InputError("say what to sweep, with --vary or --table. See scge sweep --help.")
    grid = not (options.zip or options.table or options.draws is not None)
    layout = {"grid": grid, "draws": options.draws, "seed": options.seed}
    if getattr(options, "out", None):
        columns, count = lay_out(model, changes, **layout)
        inputs = [column.values[0].size for column in columns]
        results = cells(model, {*model.result_names(wanted), *model.flags()})
        check_room(options, [*inputs, 1, 1, *results], count)  # With status and residual.
    layout["memory"] = options.memory * 2**20
    if not options.store:
        return scge.sweep(model, *changes, keep=wanted, scheduler=options.scheduler, **layout)
    planned = Sweep(model, changes, {}, keep=keep, **layout)
    solved = planned.room(wanted)
    read_into(store(options.store, planned, options.scheduler, None), solved)
    wrote(options.store)
    return planned.batch(solved)


def sweep(options: Namespace) -> int:
    """Solve many scenarios. All are reported, and the status is 3 if any of them failed."""
    model = _load(options)
    shown = options.keep or model.headline()
    wanted = options.keep if options.out or options.json else shown
    if (options.report or options.charts) and wanted and not options.keep:
        wanted = [*wanted, *({"household_ev"} & model.outputs.keys())]
    batch = swept(model, options, options.keep, wanted)
    dataset = batch.to_dataset()
    names = [*batch.inputs, "status", "residual", *batch.results]
    failed = int((~batch.converged).sum())
    facts: dict[str, Any] = {"converged": not failed, "scenarios": len(batch), "failed": failed}
    facts |= {"numeraire": model.numeraire_name()}
    output = Output(facts, as_tables({name: dataset[name] for name in names}), by_scenario=True)
    deliver(output, options, lambda found: show.sweep(found, shown))
    report(options, batch)
    return 3 if failed else 0


def new(options: Namespace) -> int:
    """Write a built-in model out."""
    name = options.model.casefold()
    if name not in BUILT_IN:
        raise InputError(unknown("built-in model", options.model, BUILT_IN))
    if options.folder and options.out:
        raise InputError("give the folder once: as FOLDER, or with --out.")
    folder, built_in = options.folder or options.out or Path(f"my-{name}"), BUILT_IN[name]
    scenario = next(iter(built_in.scenarios.values()), ())
    write_folder(built_in.build(), folder, built_in.about, scenario, example_files(name))
    flag = f" --scenario {folder / 'scenario.toml'}" if scenario else ""
    print(f"wrote {folder}. Edit its files, then run: scge solve {folder}{flag}", file=sys.stderr)
    return 0
