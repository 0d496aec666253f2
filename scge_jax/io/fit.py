"""A fitted model's folder: the model, and in `fit.json` the estimates and their covariance."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.analysis.distributions import SamplingDistribution
from scge_jax.analysis.estimation.fit import Fit
from scge_jax.analysis.parameterization import Term, parameters_at
from scge_jax.core.model import Model
from scge_jax.errors import InputError
from scge_jax.io.save import write_folder
from scge_jax.io.text import FORMAT, existing, read_text

_FILE = "fit.json"


def write_fit(fit: Fit, model: Model, folder: Path) -> None:
    """Write `model` with the estimates in place. It is the fit's own, without its scenario."""
    estimates = fit._distribution()
    terms = [
        {"parameter": term.parameter, "how": term.how}
        | {key: _plain(getattr(term, key)) for key in ("index", "pattern", "mask")}
        for term in estimates.terms
    ]
    document = {
        "format": FORMAT,
        "labels": model.labels.sets,
        "names": estimates.names,
        "values": _plain(estimates.mean),
        "covariance": _plain(estimates.covariance),
        "levers": terms,
    }
    if estimates.without_estimate:
        document["without_estimate"] = list(estimates.without_estimate)
    about = "Fitted by scge estimate."
    if fit.unidentified:
        about += f" Some of its values are arbitrary, since {' '.join(fit.unidentified)}"
    fitted = model.replace(**parameters_at(model, estimates.terms, estimates.mean))
    write_folder(
        fit._recorded(fitted), folder, about, further=[(_FILE, json.dumps(document).encode())]
    )


def _plain(array: Any) -> Any:
    return None if array is None else np.ma.masked_invalid(array).tolist()


def read_fit(source: str, model: Model) -> SamplingDistribution:
    """Read the fit that lies in a model's folder."""
    folder = Path(source).parent if Path(source).suffix.casefold() == ".toml" else Path(source)
    if not (folder / _FILE).is_file():
        raise InputError(f"{source} holds no {_FILE}. Make one with scge estimate --save FOLDER.")
    text = read_text(path := existing(folder / _FILE))
    try:
        document = json.loads(text)
        version, labels = document["format"], document["labels"]
        estimates = _from_json(document) if version == FORMAT else None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path} is damaged. Run scge estimate --save again.") from None
    if estimates is None:
        raise InputError(f"{path} is format {version!r}; this release reads format {FORMAT}.")
    if labels != {kind: list(names) for kind, names in model.labels.sets.items()}:
        raise InputError(f"{path} is of a model with other labels. Run scge estimate --save again.")
    return estimates


def _from_json(document: dict[str, Any]) -> SamplingDistribution:
    names = [str(name) for name in document["names"]]
    terms = []
    for entry in document["levers"]:
        kinds = {"index": int, "pattern": float, "mask": bool}
        arrays: list[Any] = [
            None if entry[k] is None else np.array(entry[k], t) for k, t in kinds.items()
        ]
        has_axes = all(array is None or array.ndim for array in arrays)
        is_known = entry["how"] in ("set", "times", "exponent")
        if not (has_axes and is_known and np.isin(arrays[0], range(len(names))).all()):
            raise ValueError
        terms.append(Term(str(entry["parameter"]), entry["how"], *arrays))
    mean = np.array(document["values"], float).reshape(len(names))
    covariance = np.array(document["covariance"], float).reshape(len(names), len(names))
    if not terms or not np.isfinite(mean).all() or not _is_covariance(covariance):
        raise ValueError
    absent = tuple(name for name in names if name in document.get("without_estimate", ()))
    return SamplingDistribution(names, tuple(terms), mean, covariance, absent)


def _is_covariance(matrix: np.ndarray) -> bool:
    """Only a number with no variance may have covariances that are not known."""
    known = ~np.isnan(np.diag(matrix))
    matrix = matrix[np.ix_(known, known)]
    if not np.isfinite(matrix).all() or (np.diag(matrix) < 0).any():
        return False
    size = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1.0))
    scaled = matrix / np.outer(size, size)
    return np.allclose(scaled, scaled.T, atol=1e-6) and all(np.linalg.eigvalsh(scaled) > -1e-6)
