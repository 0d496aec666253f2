"""The lengths of links whose field is missing or NULL, from their lines."""

import numpy as np

from scge_jax.core.labels import counted
from scge_jax.errors import InputError, located, note
from scge_jax.io.gis.geometry import Drawn
from scge_jax.io.gis.layers import WGS84, in_degrees, transformed
from scge_jax.transport.network.units import KILOMETRES, size_of


def measure(links: Drawn, shapes: np.ndarray, length_unit: str | None) -> None:
    """Give each link that has no length that of its line. Any other lengths set the unit."""
    given = links.column("length")
    if not (lacking := np.isnan(given)).any():
        return
    lengths = _kilometres(links, shapes)
    if (both := (given > 0) & (lengths > 0)).any():
        lengths *= np.median(given[both] / lengths[both])
        if count := int(np.sum(lacking & ~np.isnan(lengths))):
            note(
                f"{links.path}: for {counted(count, 'link')} without a length, the line is "
                "measured, at the median ratio of the other links' lengths to their lines."
            )
    elif lacking.all():
        lengths /= size_of(_chosen_unit(links, shapes, length_unit), KILOMETRES)
    else:
        links.caution(
            f"the length is taken as 0 for {counted(int(lacking.sum()), 'link')} without one, "
            "since no other link shows the unit in which to measure a line. Fill in the lengths."
        )
        return
    if count := int(np.sum(lacking & np.isnan(lengths))):
        links.caution(f"{counted(count, 'link')} without a line cannot be measured. Draw them.")
    links.columns["length"] = np.where(lacking, lengths, given)


def _chosen_unit(links: Drawn, shapes: np.ndarray, length_unit: str | None) -> str:
    """Set the units of a layer that has no lengths at all, and say what is assumed."""
    import shapely

    if links.crs is None:
        guess = "degrees" if in_degrees(shapely.get_coordinates(shapes)) else "metres"
        links.caution(
            f"the layer has no CRS, so its lines are measured as if they were in {guess}. Assign "
            "its CRS, or add a field length."
        )
    unit = links.units["length"] = length_unit or "km"
    speed = links.units.setdefault("speed", links.config.get("speed", f"{unit}/h"))
    speeds = f", and its speeds are taken for {speed}" * ("speed" in links.columns)
    note(f"{links.path} has no lengths, so its lines are measured, in {unit}{speeds}.")
    return unit


def _kilometres(links: Drawn, shapes: np.ndarray) -> np.ndarray:
    """Measure lines on the ellipsoid, since a projection such as Web Mercator stretches them."""
    import pyproj
    import shapely

    degrees = in_degrees(shapely.get_coordinates(shapes))
    try:
        crs = pyproj.CRS(links.crs or WGS84)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{links.path}: its CRS is not known. Assign another.") from None
    if (links.crs is None and not degrees) or crs.geodetic_crs is None:
        unit = crs.axis_info[0].unit_conversion_factor if links.crs else 1.0
        return shapely.length(shapes) * unit / 1000
    with located(links.path):
        parts, rows = shapely.get_parts(transformed(shapes, links.crs, WGS84), return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    if not (np.abs(points[:, 1]) <= 90).all():
        raise InputError(f"{links.path}: its CRS is in degrees, but its lines are not. Correct it.")
    steps = np.array(pyproj.Geod(ellps="WGS84").line_lengths(*points.T)) * (np.diff(part) == 0)
    lengths = np.bincount(rows[part[1:]], steps, len(shapes)) / 1000
    return np.where(shapely.is_missing(shapes), np.nan, lengths)
