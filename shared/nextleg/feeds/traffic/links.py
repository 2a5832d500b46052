"""Tying a feed's links to arcs: by a links file, else by their coordinates, else by id."""

from collections import Counter
from functools import cached_property, lru_cache
from pathlib import Path

from nextleg.errors import InputError
from nextleg.feeds.traffic.body import first_character, unzip, unzipping
from nextleg.feeds.traffic.config import FeedConfig, LinkColumns
from nextleg.feeds.traffic.datex.sites import read_site_table
from nextleg.feeds.traffic.matching import PlaceMatcher, Tie
from nextleg.feeds.traffic.reports import Link, Place, SetAside
from nextleg.feeds.traffic.rows import read_places
from nextleg.files import read_bytes
from nextleg.network.graph import Network
from nextleg.tables.reader import PLACE_ALIASES, read_table

_PLACES_REMEMBERED = 200_000


class Links:
    def __init__(self, config: FeedConfig, network: Network) -> None:
        self._config, self._network = config, network
        self._match = lru_cache(_PLACES_REMEMBERED)(lambda place: self._matcher.match(place))
        self._listed: dict[str, Tie | Place] = {}
        self.total_indexes: dict[str, frozenset[str]] = {}
        """For a DATEX II site, which of its values are for all vehicles together."""
        if config.links:
            self._read(config.links)

    def tie(self, link: Link) -> Tie | SetAside:
        known = self._listed.get(link.id, link.place)
        if isinstance(known, Place):
            return self._match(known)
        if known is not None:
            return known
        if self._config.links is None and link.id in self._network.arc_index:
            return Tie.whole([self._network.arc_index[link.id]])
        return SetAside.UNKNOWN_LINK

    def survey(self) -> tuple[int, Counter[str]]:
        """How many links of the links file are tied to arcs, and why the others are not."""
        ties = [self.tie(Link(link_id)) for link_id in self._listed]
        untied = Counter(tie.value for tie in ties if isinstance(tie, SetAside))
        return len(ties) - untied.total(), untied

    @cached_property
    def _matcher(self) -> PlaceMatcher:
        return PlaceMatcher(self._network)

    def _read(self, path: Path) -> None:
        body, name = read_bytes(path), str(path)
        if first_character(body, name) == b"<":
            with unzipping(body, name) as stream:
                for site in read_site_table(stream, name):
                    self._listed[site.id] = site.place
                    self.total_indexes[site.id] = site.total_indexes
        else:
            self._read_table(unzip(body, name, self._config.max_bytes), name)
        if not self._listed:
            raise InputError(f"{name}: it lists no links")

    def _read_table(self, body: bytes, name: str) -> None:
        own_names = self._config.link_columns.named()
        table = read_table(
            body,
            name=name,
            required=("link_id",),
            optional=[column for column in LinkColumns.model_fields if column != "link_id"],
            aliases=PLACE_ALIASES | {column: (own,) for column, own in own_names.items()},
            timezone=self._network.timezone,
        )
        if "arc_id" in table:
            arcs = table.lookup("arc_id", self._network.arc_index, "arcs.csv").tolist()
            arcs_by_link: dict[str, list[int]] = {}
            for link_id, arc in dict.fromkeys(zip(table.text("link_id"), arcs, strict=True)):
                arcs_by_link.setdefault(link_id, []).append(arc)
            self._listed |= {link_id: Tie.whole(arcs) for link_id, arcs in arcs_by_link.items()}
        elif any(column in table for column in ("line", "from_lat", "lat")):
            self._listed |= zip(table.ids("link_id"), read_places(table), strict=True)
        else:
            raise InputError(f"{name}: no column named arc_id, and none with coordinates")
