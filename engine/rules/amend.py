"""Gives a few installed groups new paths, at a cost that does not grow with the other flows."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from engine.rules.draft import GroupKey
from engine.rules.ports import Label, Ports
from engine.rules.route import Route
from engine.rules.table import Group, Table, Tables, Write, after_writes, transit_slot
from engine.rules.tags import Tagger


class Amendment(NamedTuple):
    """Both sides hold every entry, but only the groups that are amended."""

    held: Tables
    wanted: Tables
    labels: set[Label]
    """The transit entries that the new routes rely on."""


def amend(
    ports: Ports,
    held: Tables,
    routes: Mapping[GroupKey, Route],
    spare: set[Label],
    unreachable: Collection[str],
) -> Amendment:
    """No other group may rely on an entry in `spare`. Those that these do not need are removed."""
    tagger = Tagger(ports, held, unreachable)
    writes = [
        Write(switch, "change", Group(group_id, tagger.buckets(switch, route)))
        for (switch, group_id), route in routes.items()
    ]
    needed = {
        Label(switch, slot.match.vlan or 0): entry
        for switch, entries in tagger.entries.items()
        for slot, entry in entries.items()
    }
    writes += [Write(switch, "add", entry) for (switch, _), entry in needed.items()]
    writes += [
        Write(switch, "remove", entry)
        for switch, tag in sorted(spare - needed.keys())
        if switch not in unreachable and (entry := held[switch].entries.get(transit_slot(tag)))
    ]
    before = after_writes(
        {name: Table(table.entries) for name, table in held.items()},
        [Write(switch, "add", held[switch].groups[group_id]) for switch, group_id in routes],
    )
    return Amendment(before, after_writes(before, writes), set(needed))


def labels_in(tables: Tables) -> set[Label]:
    return {
        Label(name, tag)
        for name, table in tables.items()
        for entry in table.entries.values()
        if (tag := entry.tag) and entry.ours
    }
