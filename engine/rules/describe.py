"""Rules and writes in words."""

from typing import Self

from engine.rules.ports import Chains, Ports, overlaid
from engine.rules.table import ANY_TAG, GROUP_IDS, Action, Entry, Group, Match, Tables, Write

SIGNS = {"add": "+", "change": "~", "remove": "-"}


class Describer:
    """Names ports by the switches they lead to, and tags by the paths they stand for."""

    def __init__(self, ports: Ports, tables: Tables) -> None:
        self._ports = ports
        self._chains = Chains(ports, tables)

    @classmethod
    def between(cls, ports: Ports, old: Tables, new: Tables) -> Self:
        """For rules from either side of an update."""
        return cls(ports, overlaid(old, new))

    def rule(self, switch: str, rule: Entry | Group) -> str:
        if isinstance(rule, Group):
            buckets = (
                f"{bucket.weight} {self._via(switch, bucket.actions) or _actions(bucket.actions)}"
                for bucket in rule.buckets
            )
            return f"{group_name(rule.id)}: {'; '.join(buckets) or 'no buckets'}"
        match = rule.slot.match
        home = self._ports.home.get(match.prefix or "")
        text = f"{_match(match)}{f' ({home[0]})' if home else ''} → {_actions(rule.actions)}"
        if via := self._via(switch, rule.actions):
            text += f" ({via})"
        return text if rule.ours else f"priority {rule.slot.priority}, {text}"

    def write(self, write: Write) -> str:
        return f"{write.verb} on {write.switch}: {self.rule(write.switch, write.rule)}"

    def _via(self, switch: str, actions: tuple[Action, ...]) -> str:
        hops = self._chains.after(switch, actions).hops
        return f"via {' › '.join(hop.switch for hop in hops)}" if hops else ""


def group_name(group_id: int) -> str:
    return f"group {group_id:#x}" if group_id in GROUP_IDS else f"group {group_id}"


def _match(match: Match) -> str:
    parts = [f"table {match.table}"] if match.table else []
    if match.in_port is not None:
        parts.append(f"in port {match.in_port}")
    if match.vlan:
        parts.append("any tag" if match.vlan == ANY_TAG else f"tag {match.vlan}")
    if match.prefix:
        parts.append(f"to {match.prefix}")
    parts += [f"{field}={value}" for field, value in match.other]
    return ", ".join(parts) or "anything"


def _actions(actions: tuple[Action, ...]) -> str:
    words = {"output": "port {}", "set_tag": "tag {}", "pop_tag": "untag", "set_mac": "MAC {}"}
    parts = [
        group_name(int(value)) if kind == "group" else words.get(kind, "{}").format(value)
        for kind, value in actions
        if kind != "push_tag"
    ]
    return ", ".join(parts) or "drop"
