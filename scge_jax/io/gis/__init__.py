"""GeoPackages and shapefiles, through GDAL. The libraries of the extra `gis` are imported late."""
