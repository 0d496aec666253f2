"""A road network, its zones and trips, and the projects that change it."""
