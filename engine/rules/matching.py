"""Which entry a packet hits, and which foreign entries could take Plait's packets."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network
from typing import NamedTuple

from engine.rules.table import ANY_TAG, UNTAGGED, Entry, Match, Tables

_IPV4 = ("dl_type", "2048")


class Packet(NamedTuple):
    """Stands for all IPv4 traffic to a prefix, as it arrives at a switch."""

    in_port: int | None
    vlan: int
    prefix: str


class Classifier:
    """One switch's entries, indexed for look-up.

    An entry that takes only part of a flow (say one TCP port) is left out, because its share of
    the traffic is unknown. `shadows` reports those.
    """

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_tag: defaultdict[int, list[Entry]] = defaultdict(list)
        self._by_prefix: defaultdict[str, list[Entry]] = defaultdict(list)
        self._broad: list[Entry] = []
        for entry in entries:
            match = entry.slot.match
            if match.table or match.other not in ((), (_IPV4,)):
                continue
            if match.prefix:
                self._by_prefix[match.prefix].append(entry)
            elif match.vlan and match.vlan != ANY_TAG:
                self._by_tag[match.vlan].append(entry)
            else:
                self._broad.append(entry)
        self._lengths = {_length(prefix) for prefix in self._by_prefix}

    def lookup(self, packet: Packet) -> Entry | None:
        candidates = self._broad + self._by_tag.get(packet.vlan, [])
        for length in self._lengths:
            candidates += self._by_prefix.get(_shortened(packet.prefix, length), [])
        best = None
        for entry in candidates:
            priority, match = entry.slot
            fits = match.in_port in (None, packet.in_port) and _tags_meet(match.vlan, packet.vlan)
            if fits and (best is None or priority > best.slot.priority):
                best = entry
        return best


def shadows(tables: Tables) -> list[tuple[str, Entry]]:
    """Foreign entries, with their switches, that can win a packet from one of ours."""
    found = []
    for name, table in tables.items():
        ours = [entry.slot for entry in table.entries.values() if entry.ours]
        for entry in table.entries.values():
            priority, match = entry.slot
            if (
                entry.ours
                or match.table
                or ("dl_type", dict(match.other).get("dl_type", "2048")) != _IPV4
            ):
                continue
            if any(priority >= slot.priority and _overlap(match, slot.match) for slot in ours):
                found.append((name, entry))
    return found


def _overlap(one: Match, other: Match) -> bool:
    if None not in (one.in_port, other.in_port) and one.in_port != other.in_port:
        return False
    if one.prefix and other.prefix:
        length = min(_length(one.prefix), _length(other.prefix))
        if _shortened(one.prefix, length) != _shortened(other.prefix, length):
            return False
    return _tags_meet(one.vlan, other.vlan)


def _tags_meet(one: int | None, other: int | None) -> bool:
    if one is None or other is None or one == other:
        return True
    return ANY_TAG in (one, other) and UNTAGGED not in (one, other)


def _length(prefix: str) -> int:
    return int(prefix.partition("/")[2])


@lru_cache(maxsize=65536)
def _shortened(prefix: str, length: int) -> str:
    """The prefix of this length that contains `prefix`, or "" if `prefix` is the wider one."""
    return "" if length > _length(prefix) else str(IPv4Network(prefix).supernet(new_prefix=length))
