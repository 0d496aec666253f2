"""What an appraisal does not count."""

from collections.abc import Iterator

from scge_jax.report.parts import Section, table
from scge_jax.transport.appraisal.appraise import Appraisal

_TEXT = (
    "The benefits and net present values on this page count none of these. For a full "
    "cost-benefit analysis, with accidents, carbon and costs by calendar year, run scge cba."
)


def section(found: Appraisal) -> Section:
    """List what every appraisal leaves out, and then what this network and this model lack."""
    rows = [
        ("Accidents, carbon, noise and air quality", "They need rates for each vehicle-kilometre."),
        ("Landscape, reliability and disruption during the works", "No model here values them."),
        (
            "Renewals, residual value and optimism bias",
            "The costs are one sum at the start and a yearly upkeep.",
        ),
        *_of_network(found),
        *_of_model(found),
    ]
    return Section("What is left out", _TEXT, [table("", ["Not counted", "Why"], rows, words=2)])


def _of_network(found: Appraisal) -> Iterator[tuple[str, str]]:
    yield from ()


def _of_model(found: Appraisal) -> Iterator[tuple[str, str]]:
    yield from ()
