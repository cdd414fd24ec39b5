"""Follows a flow through the rules, as its packets would. It knows nothing of the plan."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Protocol

from engine.model.network import Pair, Path
from engine.rules.matching import Classifier, Packet
from engine.rules.ports import Ports
from engine.rules.table import UNTAGGED, Actions, Entry, Group, Slot

Fate = Literal["delivered", "dropped", "loop"]


class Rules(Protocol):
    @property
    def entries(self) -> Mapping[Slot, Entry]: ...
    @property
    def groups(self) -> Mapping[int, Group]: ...


class Leg(NamedTuple):
    """One way that a flow's packets can go. A standby path has share 0."""

    share: float
    path: Path
    arcs: tuple[int, ...]
    fate: Fate


_DROPPED = (Leg(1.0, (), (), "dropped"),)
_DELIVERED = (Leg(1.0, (), (), "delivered"),)
_LOOP = (Leg(1.0, (), (), "loop"),)


class Walker:
    """Groups may change between walks; after an entry changes, make a new walker."""

    def __init__(self, ports: Ports, tables: Mapping[str, Rules]) -> None:
        self._ports = ports
        self._tables = tables
        self._classifiers: dict[str, Classifier] = {}
        self._onward: dict[tuple[str, Packet], tuple[Leg, ...]] = {}
        self._down: frozenset[str] = frozenset()
        self._groups_met: list[tuple[str, int]] = []

    def walk(
        self, pair: Pair, down: frozenset[str] = frozenset()
    ) -> tuple[list[Leg], list[tuple[str, int]]]:
        """Where a flow goes, and the groups that it meets.

        Of the links in `down`, only a group's own ports count: a leg may run into a dead link
        further on. A flow is taken to be spread evenly over its destination's prefixes.
        """
        src, dst = pair
        self._down, self._groups_met = down, []
        hosts, prefixes = self._ports.network.switch[src].hosts, self._ports.prefixes[dst]
        legs: list[Leg] = []
        for prefix in prefixes:
            legs += self._receive(src, Packet(hosts[0].port, UNTAGGED, prefix))
        if len(prefixes) > 1:
            legs = _merged(legs, len(prefixes))
        return legs, self._groups_met

    def _receive(self, switch: str, packet: Packet) -> tuple[Leg, ...]:
        key = switch, packet
        if (known := self._onward.get(key)) is not None:
            return known
        if switch not in self._tables:
            return _DROPPED
        if switch not in self._classifiers:
            self._classifiers[switch] = Classifier(self._tables[switch].entries.values())
        entry = self._classifiers[switch].lookup(packet)
        groups_before = len(self._groups_met)
        self._onward[key] = _LOOP  # what a packet finds if it comes back here
        legs = self._act(switch, packet, entry.actions) if entry else _DROPPED
        if len(self._groups_met) == groups_before:
            self._onward[key] = legs
        else:
            del self._onward[key]
        return legs

    def _act(self, switch: str, packet: Packet, actions: Actions) -> tuple[Leg, ...]:
        vlan = packet.vlan
        for kind, value in actions:
            if kind == "set_tag":
                vlan = int(value)
            elif kind == "pop_tag":
                vlan = UNTAGGED
            elif kind == "group":
                return tuple(self._split(switch, packet._replace(vlan=vlan), int(value)))
            elif kind == "output":
                return self._send(switch, value, packet, vlan)
        return _DROPPED

    def _split(self, switch: str, packet: Packet, group_id: int) -> Iterator[Leg]:
        self._groups_met.append((switch, group_id))
        group = self._tables[switch].groups.get(group_id)
        buckets = group.buckets if group else ()
        weights = [0 if self._is_dead(switch, port) else weight for weight, port, _ in buckets]
        total = sum(weights)
        if not total:
            yield from _DROPPED
        for weight, bucket in zip(weights, buckets, strict=True):
            for share, path, arcs, fate in self._act(switch, packet, bucket.actions):
                yield Leg(share * weight / (total or 1), path, arcs, fate)

    def _is_dead(self, switch: str, port: int | None) -> bool:
        hop = self._ports.hop.get((switch, port)) if self._down and port else None
        return hop is not None and hop.link in self._down

    def _send(self, switch: str, port: int | str, packet: Packet, vlan: int) -> tuple[Leg, ...]:
        if port == packet.in_port or isinstance(port, str):
            return _DROPPED
        hop = self._ports.hop.get((switch, port))
        if hop is None:
            arrived = vlan == UNTAGGED and self._ports.home[packet.prefix] == (switch, port)
            return _DELIVERED if arrived else _DROPPED
        onward = self._receive(hop.switch, Packet(hop.in_port, vlan, packet.prefix))
        return tuple(
            [
                Leg(share, (hop.link, *path), (hop.arc, *arcs), fate)
                for share, path, arcs, fate in onward
            ]
        )


def _merged(legs: list[Leg], prefixes: int) -> list[Leg]:
    shares: dict[Leg, float] = {}
    for leg in legs:
        way = leg._replace(share=0.0)
        shares[way] = shares.get(way, 0.0) + leg.share / prefixes
    return [way._replace(share=share) for way, share in shares.items()]
