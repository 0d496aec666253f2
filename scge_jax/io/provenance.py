"""`provenance.toml`: the file in a model's folder that records how its benchmark was built."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from scge_jax.core.provenance import Provenance, Step
from scge_jax.errors import InputError, located
from scge_jax.io.text import FORMAT, as_list, as_number, as_text, lower_keys, read_toml

FILE = "provenance.toml"

_HEADING = "# How this benchmark was built. Reports list it; no result depends on it.\n"


def write_provenance(steps: Provenance, folder: Path) -> None:
    """Write the file, if there is anything to record."""
    if not steps:
        return
    tables = ({k: v for k, v in step._asdict().items() if v is not None} for step in steps)
    text = "".join(f"\n[[step]]\n{tomli_w.dumps(table)}" for table in tables)
    # A note may quote the name of a file, which can hold bytes that are no text.
    (folder / FILE).write_text(f"{_HEADING}format = {FORMAT}\n{text}", "utf-8", "replace")


def read_provenance(folder: Path) -> Provenance:
    """Return what the folder records. A folder without the file records nothing."""
    if not os.path.isfile(file := folder / FILE):
        return ()
    try:
        steps = read_toml(file, ("step",)).get("step", [])
        with located(file):
            if not isinstance(steps, list):
                raise InputError("each step must start with the line [[step]].")
            return tuple(_step(lower_keys(step, Step._fields)) for step in steps)
    except InputError as error:
        raise InputError(
            f"{error} Correct the file, or delete it: it only records how the benchmark was built."
        ) from None


def _step(table: dict[str, Any]) -> Step:
    notes, sigma = table.get("notes", []), table.get("guessed_sigma")
    return Step(
        as_text("a step's name", table.get("name")),
        tuple(as_text("a note", each) for each in as_list(notes)),
        None if sigma is None else as_number("guessed_sigma", sigma),
    )
