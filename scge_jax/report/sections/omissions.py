"""What an appraisal does not count."""

from collections.abc import Iterator

from scge_jax.report.parts import Section, table
from scge_jax.transport.appraisal.appraise import Appraisal

_TEXT = (
    "The benefits and net present values on this page count none of these. For a full "
    "cost-benefit analysis, with accidents, carbon, costs by calendar year and each wider impact, "
    "run the command scge cba."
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
    network, classes = found.base.network, found.base.network.classes
    prices, links = network.valuation, network.links
    if "free_time" not in found.results and not network.trips.any():
        yield "Travellers' time", "The network has no trips."
    elif not ("free_time" in found.results or classes or prices.value_of_time):
        yield "Travellers' time", "The network has no value of time."
    if not (prices.length_weight or any(each.operating_cost for each in classes)):
        yield "Vehicle operating costs", "The network puts no cost on distance."
    own_trips = any(project.trips is not None or project.classes for project in found.projects)
    if not (own_trips or any(each.demand_elasticity for each in classes)):
        yield "Induced traffic", "Travellers make no new trips because travel is cheaper."
    if all(len(each.modes) == 1 for each in classes):
        yield "Shifts between modes", "Nobody in this network chooses between modes."
    if links is not None and not (links.congestible.any() and network.trips.any()):
        yield "Congestion", "The network lacks trips or capacities."
    elif not found.feedback:
        yield "Congestion from the economy's response", "The appraisal was run without feedback."
    is_static = "yearly_ev" not in found.results
    if is_static and not any(project.growth for project in found.projects):
        yield "Growth of demand", "One year stands for the whole period."


def _of_model(found: Appraisal) -> Iterator[tuple[str, str]]:
    model, purposes = found.model, {each.purpose for each in found.base.network.classes}
    if "commuters" not in found.results:
        yield "Changes in commuting, jobs and rents", "The model has no commuters."
    elif "commuting" not in purposes:
        yield "Commuters' response to travel costs", "No class of trips is for commuting."
    if not model.is_given("agglomeration_elasticity"):
        yield "Agglomeration", "Productivity does not depend on access to jobs in this model."
    elif not model.is_given("generalised_cost"):
        yield "Agglomeration from quicker travel", "Only a region's own jobs raise productivity."
    if not model.is_given("markup"):
        yield "Gains from more output under imperfect competition", "The model has no markups."
