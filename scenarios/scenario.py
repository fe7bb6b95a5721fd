"""A scenario that has been read and checked, and its resolved form for a result folder."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from netsim.scenarios.deployment.column_checks import KeyPlace
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.deployment.link_matching import MatchedLinks
from netsim.scenarios.deployment.own_values import OwnValues
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.notebook import facts_html
from netsim.scenarios.plugins import loader, protocols, stored_copies
from netsim.scenarios.plugins.harvester import HarvestingGroup
from netsim.scenarios.plugins.sources import Source
from netsim.scenarios.plugins.stored_copies import INPUTS_FOLDER
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.series.harvest_series import HarvestSeries
from netsim.scenarios.readers.series.temperature_series import TemperatureSeries
from netsim.scenarios.readers.tracks.track_files import TrackFile
from netsim.scenarios.registry import KINDS
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.protocols import ProtocolKeys
from netsim.scenarios.schema.settings import Settings

Inputs = Mapping[str, Path | bytes]
"""The files to store with a result, by their names there: the path of a data file, or a plug-in's contents."""


@dataclasses.dataclass(frozen=True)
class Scenario:
    """A checked scenario, with its data files read. Only `name`, `seed`, `duration_s` and `to_toml` are public."""

    label: str
    """What messages call the scenario, such as the path of its file."""
    folder: Path
    table: dict[str, Any] = dataclasses.field(repr=False)
    """The keys as given, with overrides and without defaults."""
    settings: Settings = dataclasses.field(repr=False)
    """The checked keys, without the groups of which `exclude` leaves no node."""
    lists: dict[tuple[str, str], PositionList] = dataclasses.field(repr=False)
    """By table and group, the positions that were read from a file."""
    harvest_series: dict[tuple[str, str], HarvestSeries] = dataclasses.field(repr=False)
    """By table and group, the file behind its harvester."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the readers chose in each data file, such as the column that they took for irradiance."""
    tracks: dict[str, TrackFile] = dataclasses.field(default_factory=dict, repr=False)
    """By device group, the file behind its mobility."""
    all_groups: dict[str, Mapping[str, NodeGroup]] = dataclasses.field(default_factory=dict, repr=False)
    """By table, every group as written, if `settings` lacks some."""
    model_sources: dict[str, Source] = dataclasses.field(default_factory=dict, repr=False)
    """The code of users' models as it was loaded, by the full path and class of each."""
    temperature_series: dict[tuple[str, str], TemperatureSeries] = dataclasses.field(
        default_factory=dict, repr=False
    )
    """By table and group, the file behind its battery's temperature."""
    own_values: dict[tuple[str, str], OwnValues] = dataclasses.field(default_factory=dict, repr=False)
    """By table and group, what its position list says of each node beyond its place."""
    measured_links: MatchedLinks | None = dataclasses.field(default=None, repr=False)
    overridden: frozenset[KeyPlace] = dataclasses.field(default=frozenset(), repr=False)
    """The keys that overrides have set, of those that a column could overrule."""

    @property
    def name(self) -> str:
        """The scenario's name; by default, that of its file."""
        return self.settings.name

    @property
    def seed(self) -> int:
        """The seed from which every random draw follows."""
        return self.settings.seed

    @property
    def duration_s(self) -> float:
        """The simulated time of a run."""
        return self.settings.duration_s

    @property
    def _as_written(self) -> Settings:
        return self.settings.model_copy(update=self.all_groups) if self.all_groups else self.settings

    def to_toml(self) -> str:
        """The scenario with every default filled in."""
        return tomli_w.dumps(self.resolved())

    def _repr_html_(self) -> str:
        settings, layout = self.settings, self.layout
        facts = {
            "Kind": settings.network.kind,
            "Duration": TIME.write(self.duration_s),
            "Controller": settings.controller.name,
        }
        for nodes in layout.access_points, layout.devices:
            facts |= {
                f"{nodes.table}.{name}": f"{rows.stop - rows.start:,}" for name, rows in nodes.spans.items()
            }
        return facts_html(
            f"Scenario {self.name}, seed {self.seed}", facts, [*self.warnings, *layout.warnings]
        )

    def resolved(self) -> dict[str, Any]:
        """The scenario as a dict, with every default filled in and the full path of every file."""
        table = self._as_written.model_dump(by_alias=True, exclude_none=True)
        for named in stored_copies.plugin_keys(table):
            if named.file:
                named.point_to(self.folder / named.file)
        for section, path in self._files(table):
            section["file"] = str(path)
        return table

    def _files(self, table: dict[str, Any]) -> list[tuple[dict[str, Any], Path]]:
        """Each section of a resolved scenario that names a data file, with that file's path."""
        named = [(table[nodes][group], listed.path) for (nodes, group), listed in self.lists.items()]
        named += [(table["devices"][group]["mobility"], found.path) for group, found in self.tracks.items()]
        named += [
            (table[nodes][group]["battery"]["temperature_file"], series.path)
            for (nodes, group), series in self.temperature_series.items()
        ]
        if self.measured_links:
            named.append((table["measured_links"], self.measured_links.table.path))
        return named + [
            (table[nodes][group]["harvester"], series.path)
            for (nodes, group), series in self.harvest_series.items()
        ]

    def plugin_sources(self) -> dict[str, Source]:
        """The code that a run would execute if it were built now, by the full path and class of each plug-in.

        A model is made as the scenario loads. Other plug-ins' files are read again for each run.
        """
        settings = self._as_written
        table = {"controller": dict(settings.controller)} | {
            nodes: {name: {"protocol": getattr(group, "protocol", None)} for name, group in groups.items()}
            for nodes, groups in settings.node_tables
        }
        return stored_copies.read_sources(stored_copies.plugin_keys(table), self.folder) | self.model_sources

    def portable(self, sources: Mapping[str, Source] | None = None) -> tuple[dict[str, Any], Inputs]:
        """The resolved scenario for a result folder, and the files to store there.

        `sources` is what `plugin_sources` gave when the run was built, since a file may be edited while it runs.
        """
        table, copies = self.resolved(), dict[str, Path]()
        for section, path in self._files(table):
            name = f"{INPUTS_FOLDER}/{path.name}"
            # Some file systems take two names that differ only in case for one.
            while any(known.lower() == name.lower() and other != path for known, other in copies.items()):
                name = name.replace("/", f"/{len(copies)}-")
            copies[name], section["file"] = path, name
        sources = self.plugin_sources() if sources is None else sources
        stored_copies.add_digests(table, sources)
        return table, {**copies, **stored_copies.files_to_store(sources)}

    @functools.cached_property
    def layout(self) -> Layout:
        """The positions of all nodes, drawn on first use. Raises InputError if they cannot be placed."""
        try:
            return Layout(self._as_written, self.lists, self.tracks, self.own_values, self.measured_links)
        except KeyProblem as fault:
            raise fault.in_file(self.label) from None

    def harvesting_group(self, name: str, table: str = "devices") -> HarvestingGroup:
        """What the harvester model of a group is told of its nodes and their surroundings."""
        settings, series = self.settings, self.harvest_series.get((table, name))
        return HarvestingGroup(
            self.layout.nodes_of(table), name, settings.propagation, settings.frequency_hz, series
        )

    def make_controller(self, name: str | None = None) -> Any:
        """Make a fresh controller with its options: the scenario's own, or the one named."""
        section = self.settings.controller
        name = name or section.name
        table = loader.options_table(name, section.options)
        try:
            found = loader.find_controller(self.settings.network.kind, name, self.folder)
            return loader.make_controller(found, section.options.get(table, {}), table)
        except KeyProblem as fault:
            raise fault.in_file(self.label) from fault.__cause__

    def protocol_maker(self, table: str, group_name: str) -> Callable[[], Any]:
        """Return what makes a fresh instance of a group's protocol. Raises KeyProblem if none can be made."""
        given, options, bundled = self._protocol_of(table, group_name)
        assert given is not None
        try:
            return protocols.ChosenProtocol(given, options, bundled, self.folder).maker()
        except KeyProblem as fault:
            raise fault.below(f"{table}.{group_name}") from fault.__cause__

    def check_protocols(self) -> list[str]:
        """Check the protocol and the options of every group, and return warnings. Raises KeyProblem."""
        warnings = []
        for table, groups in self.settings.node_tables:
            for name in (name for name, group in groups.items() if isinstance(group, ProtocolKeys)):
                try:
                    found = protocols.check_protocol(*self._protocol_of(table, name), self.folder)
                except KeyProblem as fault:
                    raise fault.below(f"{table}.{name}") from fault.__cause__
                warnings += [f"{table}.{name}.{text}" for text in found]
        return warnings

    def _protocol_of(
        self, table: str, name: str
    ) -> tuple[str | type | None, dict[str, Any], Mapping[str, str]]:
        """A group's protocol as a name or a class, its options, and the protocols that the kind bundles."""
        group = dict(self.settings.node_tables)[table][name]
        assert isinstance(group, ProtocolKeys)
        given = self.table.get(table, {}).get(name, {}).get("protocol")
        bundled = KINDS[self.settings.network.kind].protocols
        return given if isinstance(given, type) else group.protocol, group.protocol_options, bundled

    def with_seed(self, seed: int) -> "Scenario":
        """The same scenario under a seed known to be valid, without reading anything again."""
        settings = self.settings.model_copy(update={"seed": seed})
        return dataclasses.replace(self, table=self.table | {"seed": seed}, settings=settings)
