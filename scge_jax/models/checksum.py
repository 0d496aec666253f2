"""Checksums that pin down what went into a result."""

import hashlib
import json
from typing import Any

import numpy as np

from scge_jax.core.model import Model


def checksum(words: Any, arrays: list[Any]) -> str:
    """Return the SHA-256 of anything that JSON can hold, and of these arrays."""
    digest = hashlib.sha256(json.dumps(words, default=str).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()


def model_checksum(model: Model) -> str:
    """Return the SHA-256 of a model's labels, settings and arrays."""
    names = [name for name in model.parameters if model.is_given(name)]
    words = [model.kind, model.labels.sets, model.chosen_settings(), names]
    if "population" in model.outputs:  # Sweeps that were stored with other results must not resume.
        words.append("exogenous flows are per head")
    return checksum(words, [model.array(name) for name in names])
