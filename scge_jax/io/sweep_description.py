"""`_sweep.json`, which says what sweep a folder holds, so that only the same one resumes there."""

import json
import os
from pathlib import Path
from typing import Any

from scge_jax.analysis.batch import varying
from scge_jax.analysis.sweep import Sweep
from scge_jax.errors import InputError, listing, note
from scge_jax.io.atomic import holds_files, replacing, require_writable
from scge_jax.io.run_files import RunFiles, flush
from scge_jax.io.text import FORMAT
from scge_jax.models.checksum import checksum, model_checksum

_ABOUT = "_sweep.json"
"""Readers of Parquet pass over a name that starts with an underscore."""
_CHECKED = {"model": "the model", "scenarios": "the scenarios", "results": "the results to keep"}


def _describe(planned: Sweep) -> dict[str, Any]:
    model, columns = planned.model, planned.columns
    words = [(c.change.parameter, c.change.multiplies, c.stride, c.values.shape) for c in columns]
    masks = [() if column.chosen is None else column.chosen for column in columns]
    inputs = {c.name: varying(model.parameters[c.change.parameter].axes, c.values) for c in columns}
    about = {
        "format": FORMAT,
        "count": planned.count,
        "run_length": planned.run_length,
        "labels": model.labels.sets,
        "inputs": {name: list(axes) for name, (axes, _) in inputs.items()},
        "results": {name: list(model.outputs[name].axes) for name in planned.keep},
        "numeraire": model.numeraire_name(),
        "model": model_checksum(model),
        "scenarios": checksum(words, [*masks, *(column.values for column in columns)]),
    }
    about["id"] = checksum([about[key] for key in _CHECKED], [])
    return json.loads(json.dumps(about))


def begin(folder: Path, planned: Sweep) -> dict[str, Any]:
    """Start a folder, or return what an earlier start of the same sweep wrote there."""
    about = _describe(planned)
    if os.path.isfile(folder / _ABOUT):
        earlier = read_about(folder)
        # An earlier version of the package may have had fewer flags.
        unstored = [name for name in planned.model.flags() if name not in earlier["results"]]
        kept = {name: axes for name, axes in about["results"].items() if name not in unstored}
        about = about | {"results": kept}
        if changed := [what for key, what in _CHECKED.items() if earlier[key] != about[key]]:
            raise InputError(
                f"{folder} holds a sweep that differs from this one in {' and '.join(changed)}, so "
                "it cannot go on. Run it as it was begun, with the same version of scge-jax, or "
                "choose a new folder."
            )
        if earlier["count"] != about["count"]:
            raise _damaged(folder)
        if unstored:
            note(f"{folder} was begun without the flags {listing(unstored)}, and lacks them.")
        return earlier
    require_writable(folder)
    if folder.exists() and (not folder.is_dir() or holds_files(folder)):
        raise InputError(
            f"{folder} already exists and holds no sweep: it has no {_ABOUT}. Choose a new folder."
        )
    with replacing(folder / _ABOUT) as draft:
        draft.write_text(json.dumps(about, ensure_ascii=False, indent=1), encoding="utf-8")
        flush(draft)
    return about


def read_about(folder: Path) -> dict[str, Any]:
    """Return a folder's description of its sweep."""
    file = folder / _ABOUT
    try:
        about = json.loads(file.read_text(encoding="utf-8-sig"))
        if about["format"] == FORMAT:
            _check_about(folder, about)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no sweep: it has no {_ABOUT}.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise _damaged(folder) from None
    if about["format"] != FORMAT:
        raise InputError(f"{file} has format {about['format']}. Upgrade scge-jax to read it.")
    return about


def _check_about(folder: Path, about: dict[str, Any]) -> None:
    """Raise an error of any kind unless the description is one that a sweep could have written."""
    counts = about["count"], about["run_length"]
    tables = about["labels"], about["inputs"], about["results"]
    if not all(type(n) is int and n > 0 for n in counts) or not about.keys() >= _CHECKED.keys():
        raise ValueError
    if not all(isinstance(names, list) for table in tables for names in table.values()):
        raise ValueError
    RunFiles(folder, about)  # It looks up the labels of every axis.


def _damaged(folder: Path) -> InputError:
    return InputError(f"{folder / _ABOUT} is damaged. Restore it, or sweep into a new folder.")
