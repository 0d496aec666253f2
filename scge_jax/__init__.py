"""Differentiable spatial computable general equilibrium models.

Importing the package switches JAX to float64. Each name loads on first use, so that the command
line can print its help without importing JAX.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from scge_jax.errors import InputError, ModelWarning, SolveError

if TYPE_CHECKING:
    from scge_jax.accounts.aggregate import aggregate
    from scge_jax.accounts.calibrate import calibrate
    from scge_jax.analysis.batch import Batch
    from scge_jax.analysis.elasticities import elasticities
    from scge_jax.analysis.equilibrium import Equilibrium, solve
    from scge_jax.analysis.estimation.estimate import estimate
    from scge_jax.analysis.estimation.fit import Fit
    from scge_jax.analysis.explain import explain
    from scge_jax.analysis.free import Free
    from scge_jax.analysis.rebase import rebase
    from scge_jax.analysis.sam import sam
    from scge_jax.analysis.sweep import sweep
    from scge_jax.analysis.target import Target, target
    from scge_jax.analysis.uncertainty import uncertainty
    from scge_jax.core.change import Change
    from scge_jax.core.model import Model, Result
    from scge_jax.core.parameters import Parameter
    from scge_jax.core.unknowns import Unknown
    from scge_jax.io.folder import load
    from scge_jax.io.importers.importing import import_table
    from scge_jax.io.networks.network import load_network
    from scge_jax.io.networks.project import load_project
    from scge_jax.io.save import save
    from scge_jax.io.stored import load_sweep, sweep_to
    from scge_jax.models.ando_meng.model import AndoMeng
    from scge_jax.models.applied.model import Applied
    from scge_jax.models.dynamic.model import Dynamic
    from scge_jax.models.homogeneous.model import Homogeneous
    from scge_jax.report.page import write_report
    from scge_jax.report.plotting import plot
    from scge_jax.transport.appraisal.appraise import appraise
    from scge_jax.transport.appraisal.budget import invest
    from scge_jax.transport.appraisal.ranking import rank_links
    from scge_jax.transport.assignment.assign import assign
    from scge_jax.transport.network.network import Network
    from scge_jax.transport.network.project import Project

__version__ = "0.1.0"

__all__ = [
    "AndoMeng",
    "Applied",
    "Batch",
    "Change",
    "Dynamic",
    "Equilibrium",
    "Fit",
    "Free",
    "Homogeneous",
    "InputError",
    "Model",
    "ModelWarning",
    "Network",
    "Parameter",
    "Project",
    "Result",
    "SolveError",
    "Target",
    "Unknown",
    "aggregate",
    "appraise",
    "assign",
    "calibrate",
    "elasticities",
    "estimate",
    "explain",
    "import_table",
    "invest",
    "load",
    "load_network",
    "load_project",
    "load_sweep",
    "plot",
    "rank_links",
    "rebase",
    "sam",
    "save",
    "solve",
    "sweep",
    "sweep_to",
    "target",
    "uncertainty",
    "write_report",
]

_HOMES = {
    "AndoMeng": "models.ando_meng.model",
    "Applied": "models.applied.model",
    "Batch": "analysis.batch",
    "Change": "core.change",
    "Dynamic": "models.dynamic.model",
    "Equilibrium": "analysis.equilibrium",
    "Fit": "analysis.estimation.fit",
    "Free": "analysis.free",
    "Homogeneous": "models.homogeneous.model",
    "Model": "core.model",
    "Network": "transport.network.network",
    "Parameter": "core.parameters",
    "Project": "transport.network.project",
    "Result": "core.model",
    "Target": "analysis.target",
    "Unknown": "core.unknowns",
    "aggregate": "accounts.aggregate",
    "appraise": "transport.appraisal.appraise",
    "assign": "transport.assignment.assign",
    "calibrate": "accounts.calibrate",
    "elasticities": "analysis.elasticities",
    "estimate": "analysis.estimation.estimate",
    "explain": "analysis.explain",
    "import_table": "io.importers.importing",
    "invest": "transport.appraisal.budget",
    "load": "io.folder",
    "load_network": "io.networks.network",
    "load_project": "io.networks.project",
    "load_sweep": "io.stored",
    "plot": "report.plotting",
    "rank_links": "transport.appraisal.ranking",
    "rebase": "analysis.rebase",
    "sam": "analysis.sam",
    "save": "io.save",
    "solve": "analysis.equilibrium",
    "sweep": "analysis.sweep",
    "sweep_to": "io.stored",
    "target": "analysis.target",
    "uncertainty": "analysis.uncertainty",
    "write_report": "report.page",
}

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
