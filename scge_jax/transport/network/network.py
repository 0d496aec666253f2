"""A transport network: zones and their trips, with links or with matrices of times and tolls."""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scge_jax.core.parameters import has_index
from scge_jax.errors import InputError, unknown
from scge_jax.late import xarray
from scge_jax.transport.network.columns import Columns, Names
from scge_jax.transport.network.labelled import PAIR, between_zones, by_label
from scge_jax.transport.network.links import Links, link_table, read_links
from scge_jax.transport.network.paths import Graph
from scge_jax.transport.network.valuation import Valuation

MOST_ZONES = 5_000
MOST_ZONE_LINKS = 100_000_000
"""The most zones times links. An assignment takes about 40 bytes for each."""

SETTINGS = tuple(field.name for field in dataclasses.fields(Valuation))
ZONE_COLUMNS = ("region", "node", "weight", "internal_time")
NODE_COLUMNS = ("x", "y", "through")
MATRICES = ("time_matrix", "toll_matrix", "trips")


class Zones(NamedTuple):
    """Where trips start and end."""

    names: Names
    node: np.ndarray
    region: tuple[str, ...] | None
    """Empty for a zone outside the model. With None, a zone is in the region of its own name."""
    weight: np.ndarray
    internal_time: np.ndarray
    """The time of a trip within the zone, or NaN."""


class Network:
    """Zones, the trips between them, and links or else a `time_matrix`.

    Tables are mappings of columns, such as DataFrames, or lists of rows. `zones` may be a list of
    names, or a Series of regions indexed by zone. Matrices are [origin, destination]. A pandas or
    xarray value is aligned by its labels, and a plain array is in the order of the zones. Further
    keywords are the coefficients of `network.toml`, such as `value_of_time`.
    """

    def __init__(
        self,
        links: Any = None,
        *,
        zones: Any,
        trips: Any = None,
        nodes: Any = None,
        time_matrix: Any = None,
        toll_matrix: Any = None,
        through_zones: bool = True,
        **coefficients: Any,
    ) -> None:
        tables = {"links": links, "zones": zones, "trips": trips, "nodes": nodes}
        matrices = {"time_matrix": time_matrix, "toll_matrix": toll_matrix}
        self._given = {**tables, **matrices, "through_zones": through_zones, **coefficients}
        for key in coefficients.keys() - SETTINGS:
            raise InputError(unknown("key", key, (*tables, *matrices, "through_zones", *SETTINGS)))
        if (links is None) == (time_matrix is None) or not (links is None or toll_matrix is None):
            raise InputError("a network has either links, or a time_matrix and any toll_matrix.")
        if not isinstance(through_zones, bool):
            raise InputError("through_zones must be true or false, without quotes.")
        self.valuation = Valuation(**{k: by_label(k, v) for k, v in coefficients.items()})

        table = _zone_table(zones)
        check_size(table.count)
        names = table.unique("zone")
        self.zones = Zones(
            names,
            np.arange(len(names)),
            tuple(table.labels("region")) if "region" in table else None,
            table.numbers("weight", 1.0),
            table.numbers("internal_time"),
        )
        self.trips = self.matrix("trips", trips)
        self.time_matrix = self.matrix("time_matrix", time_matrix)
        self.toll_matrix = self.matrix("toll_matrix", toll_matrix)
        self.links: Links | None = None
        self.caveats: tuple[str, ...] = ()
        """What had to be guessed when its files were read. A report repeats it."""
        self.lookup: tuple[str, ...] = ()
        """The order of the zones in its OMX files."""
        self._projects: tuple[Any, ...] = ()
        self._named: tuple[np.ndarray, Names] | None = None

        roads = None if links is None else link_table(links)
        self._place_nodes(nodes, roads)
        if roads is not None:
            check_size(len(names), roads.count)
            congested = "capacity" in roads and bool(self.trips.any())
            self.links = read_links(roads, self.nodes, congested, self.valuation.capacity_cost)
            self._place_zones(table, through_zones)
        self.toll_time()
        if roads is not None and not (self.roads("").time.any() or self.other_costs().any()):
            raise roads.fault(
                "no link has a time, so flows and costs would mean nothing. Give the links their "
                "free-flow times."
            )

    def _place_nodes(self, nodes: Any, roads: Columns | None) -> None:
        if nodes is None and roads is not None:
            ends = zip(roads.labels("from", True), roads.labels("to", True), strict=True)
            nodes = {"node": Names.among("node", (end for pair in ends for end in pair)).names}
        given = {"node": self.zones.names.names} if nodes is None else nodes
        table = Columns("nodes", given, ["node"], NODE_COLUMNS)
        self.nodes = table.unique("node")
        self.coordinates = np.stack([table.numbers(axis, signed=True) for axis in "xy"], axis=1)
        self.through = table.truths("through", True)
        if roads is None:
            found = [
                self.nodes.position(z) if z in self.nodes else -1 for z in self.zones.names.names
            ]
            self.coordinates = np.vstack([self.coordinates, [np.nan] * 2])[found]
            self.nodes = self.zones.names

    def _place_zones(self, table: Columns, through_zones: bool) -> None:
        pairs = zip(table.labels("node"), self.zones.names.names, strict=True)
        node = table.positions([own or zone for own, zone in pairs], self.nodes)
        first = np.unique(node, return_index=True)[1]
        for row in np.setdiff1d(np.arange(len(node)), first):
            name = self.nodes.names[node[row]]
            raise table.fault(f"two zones are on node {name}. Give each a node of its own.", row)
        self.zones = self.zones._replace(node=node)
        self.through[node] &= through_zones

    def matrix(self, name: str, values: Any, gaps: bool = False) -> np.ndarray:
        """Check a matrix between zones. Among times, or with `gaps`, NaN and inf mean no route."""
        zones, gaps = self.zones.names.names, gaps or name == "time_matrix"
        found = between_zones(name, 0.0 if values is None else values, zones).astype(float)
        found = np.broadcast_to(found, (len(zones),) * 2) if found.ndim == 0 else found
        if found.shape != (len(zones),) * 2:
            size = f"{len(zones)} × {len(zones)}"
            raise InputError(f"{name} must be {size} numbers, as the zones are.", parameter=name)
        found = np.where(np.isnan(found), np.inf, found) if gaps else found
        for cell in np.argwhere(~((found >= 0) & (gaps | np.isfinite(found))))[:1]:
            value = f"{found[tuple(cell)]:g}".replace("nan", "missing")
            raise InputError(
                f"{name} from {zones[cell[0]]} to {zones[cell[1]]} is {value}. It must be a "
                "number, 0 or more.",
                parameter=name,
                cell=tuple(cell),
            )
        return found

    def replace(self, **values: Any) -> "Network":
        """Return this network with some of the arguments that made it replaced.

        Any projects that were applied to it are applied again.
        """

        names = _zone_table(values["zones"]).unique("zone") if "zones" in values else ()
        same_zones = all(zone in names for zone in self.zones.names.names)

        def kept(given: Mapping[str, Any]) -> dict[str, Any]:
            """Label the matrices that stay, since the same zones may come in another order."""
            return {
                key: self.labelled(self.matrix(key, given[key]))
                for key in MATRICES
                if same_zones and key not in values and np.ndim(given[key]) == 2
            }

        network = Network(**{**self._given, **kept(self._given), **values})
        network.lookup = self.lookup
        network.caveats = () if values.keys() & {"links", "time_matrix"} else self.caveats
        for project in self._projects:
            matrices = kept(vars(project)) | dict.fromkeys(values.keys() & MATRICES)
            network = dataclasses.replace(project, **matrices).applied_to(network)
        return network

    def labelled(self, matrix: np.ndarray) -> Any:
        """Return a matrix between these zones as a DataArray, which keeps to them in any order."""
        zones = list(self.zones.names.names)
        return xarray.DataArray(matrix, {"origin": zones, "destination": zones}, PAIR)

    def changed(self, **fields: Any) -> "Network":
        """Return a copy with some attributes replaced, unchecked. It is for this package's use."""
        network = copy.copy(self)
        network.__dict__.update(fields)
        return network

    def toll_time(self) -> float:
        """Return the time that one unit of toll counts as."""
        tolls = self.toll_matrix if self.links is None else self.links.toll
        return self.valuation.toll_time(bool(tolls.any()))

    def other_costs(self) -> np.ndarray:
        """Return what each link's toll and length add to its cost, in units of time."""
        links = self.roads("a route")
        return self.toll_time() * links.toll + self.valuation.length_weight * links.length

    def roads(self, purpose: str) -> Links:
        """Return the links, which `purpose` cannot do without."""
        if self.links is None:
            raise InputError(f"{purpose} needs a network of links, and this one has only matrices.")
        return self.links

    def graph(self) -> Graph:
        """Return the links as a graph in which no route passes a node that bars it."""
        links = self.roads("a route")
        count, closed, zones = len(self.nodes), np.flatnonzero(~self.through), self.zones.node
        exits = np.arange(count)
        exits[closed] = count + np.arange(len(closed))
        return Graph(count + len(closed), exits[links.tail], links.head, exits[zones], zones)

    def link_names(self) -> list[str]:
        """Return a name for each link: its id, if it has one, and its two ends."""
        return [] if self.links is None else self.links.name.tolist()

    def named_links(self) -> Names:
        """Return those names, to look one up. A project's changes, one by one, share them."""
        names = self.roads("a link's name").name
        if self._named is None or self._named[0] is not names:
            self._named = names, Names("link", names)
        return self._named[1]

    def __repr__(self) -> str:
        links = "matrices" if self.links is None else f"links: {len(self.links.tail)}"
        return f"<Network (zones: {len(self.zones.names)}, {links})>"


def _zone_table(zones: Any) -> Columns:
    """Take a table of zones, a list of their names, or a Series of their regions."""
    if has_index(zones) and zones.ndim == 1:
        zones = zones.to_series() if hasattr(zones, "dims") else zones
        is_map = str(zones.index.name).casefold() == "zone" or zones.index.dtype.kind == "O"
        is_map |= str(zones.name).casefold() == "region" and 0 not in zones.index
        if str(zones.name).casefold() != "zone" and is_map and zones.tolist() != [*zones.index]:
            zones = {"zone": zones.index.tolist(), "region": zones.to_numpy(object)}
        else:
            zones = zones.tolist()
    listed = not hasattr(zones, "keys") and not any(isinstance(z, Mapping) for z in zones)
    return Columns("zones", {"zone": list(zones)} if listed else zones, ["zone"], ZONE_COLUMNS)


def check_size(zones: int, links: int = 0) -> None:
    """Refuse a network past the limits, before any memory is spent on it."""
    if zones < 2:
        raise InputError("a network needs at least two zones.", parameter="zones")
    if zones > MOST_ZONES or zones * links > MOST_ZONE_LINKS:
        raise InputError(
            f"there are {zones:,} zones{f' and {links:,} links' if links else ''}. The limits are "
            f"{MOST_ZONES:,} zones, and {MOST_ZONE_LINKS:,} for zones times links. Merge zones, "
            "or give the times from your own transport model as a time_matrix."
        )


def require_network(network: object) -> None:
    """Refuse anything but a network, such as its file's name."""
    if not isinstance(network, Network):
        raise InputError(f"this needs a network, not {network!r:.60}. Get one from load_network().")
