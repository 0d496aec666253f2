"""Layers written and read by GDAL itself, without the package."""

import warnings

import numpy as np
import pyogrio.raw
import shapely


def save(path, shapes, fields, crs="EPSG:25832", **more):
    """Write geometries in WKT, with their fields. None is NULL."""
    columns = [
        np.array(c, object if any(isinstance(v, str) for v in c) else float if None in c else None)
        for c in fields.values()
    ]
    geometry = shapely.from_wkt(shapes)
    kind = max((each.geom_type for each in geometry if each is not None), key=len)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of names that are cut short, and of having no CRS.
        pyogrio.raw.write(
            path,
            shapely.to_wkb(geometry),
            columns,
            list(fields),
            geometry_type=kind,
            crs=crs,
            **more,
        )
    return path


def load(path, layer):
    """Return a layer's columns, with its shapes under "geometry", and its CRS."""
    about, _, geometry, columns = pyogrio.raw.read(path, layer=layer)
    shapes = None if geometry is None else shapely.from_wkb(geometry)
    return dict(zip(about["fields"], columns, strict=True), geometry=shapes), about["crs"]


def line(*points):
    """Return a line through points in km from a place on the middle meridian of UTM zone 32."""
    return shapely.LineString(at(points)).wkt


def point(x, y):
    return shapely.Point(at([x, y])).wkt


def box(*corners):
    return shapely.box(*at(np.reshape(corners, (2, 2))).ravel()).wkt


def at(points):
    return 1000 * np.asarray(points, float) + [500_000, 5_500_000]
