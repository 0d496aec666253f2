"""Write a built-in model, or one from your own module, out as a folder to edit."""

from argparse import Namespace
from pathlib import Path

from scge_jax.cli import delivery, flags, loading
from scge_jax.errors import InputError, unknown
from scge_jax.io.examples import EXAMPLES


def add_arguments(parser: flags.Parser) -> None:
    parser.add("model MODEL", f"{flags.OWN}; or {flags.BUILT_IN}")
    parser.add("folder FOLDER", "a new or empty folder", Path, nargs="?")
    parser.add("--out FOLDER", "the same, as a flag", Path)


def run(options: Namespace) -> int:
    from scge_jax.io.save import write_folder
    from scge_jax.models.builtin import BUILT_IN, KINDS, BuiltIn

    name, code = options.model.casefold(), loading.in_module(options.model)
    if not code and name not in BUILT_IN:
        raise InputError(unknown("built-in model", options.model, BUILT_IN))
    if options.folder and options.out:
        raise InputError("give the folder once: as FOLDER, or with --out.")
    source = BuiltIn(loading.read(options.model).model, "") if code else BUILT_IN[name]
    model, scenario = source.build(), next(iter(source.scenarios.values()), ())
    folder = options.folder or options.out or Path(f"my-{model.kind if code else name}")
    beside = EXAMPLES[name].glob("*.*") if name in EXAMPLES else ()
    files = [(file.name, file.read_bytes()) for file in beside]
    write_folder(model, folder, source.about, scenario, files)
    flag = f" --scenario {folder / 'scenario.toml'}" if scenario else ""
    flag += f" --module {code[0]}" if code and model.kind not in KINDS else ""
    delivery.wrote(f"{folder}. Edit its files, then run: scge solve {folder}{flag}")
    return 0
