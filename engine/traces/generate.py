"""Synthetic failure traces that bear out a network's own probabilities."""

import heapq
import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from random import Random
from typing import NamedTuple, overload

from engine.model.errors import InputError
from engine.model.network import Element, ElementKind, Link, Network, Risk, Switch
from engine.model.trace import StateChange, Trace

REPAIR_S = 4 * 3600.0
"""The mean time to repair whatever has no repair_s of its own."""
MOST_EVENTS = 20_000_000


class _Process(NamedTuple):
    element: Element
    fail_prob: float
    repair_s: float

    @property
    def uptime_s(self) -> float:
        """The mean time between outages that leaves the element down for fail_prob of the time."""
        return self.repair_s * (1 - self.fail_prob) / self.fail_prob


def generate_trace(
    network: Network, *, seconds: float | None = None, events: int | None = None, seed: int = 1
) -> Trace:
    """A trace that ends after `seconds` or after `events`, whichever comes first.

    Every link, switch and risk group alternates between exponentially long spells up and down.
    Each starts down with its own probability, so no stretch of the trace is special.
    """
    processes = _processes(network)
    _check_length(processes, seconds, events)
    horizon = seconds or math.inf
    changes = takewhile(lambda change: change[0] <= horizon, _changes(processes, Random(seed)))
    packed = _Packed([process.element for process in processes], array("d"), array("i"))
    for time, index, up in islice(changes, events):
        packed.times.append(time)
        packed.codes.append(2 * index + up)
    end = packed.times[-1] if len(packed) == events else horizon
    return Trace(f"{network.name}, seed {seed}", packed, 0.0, end, synthetic=True)


def _processes(network: Network) -> list[_Process]:
    parts: dict[ElementKind, Sequence[Link | Switch | Risk]] = {
        "link": network.links,
        "switch": network.switches,
        "risk": network.risks,
    }
    return [
        _Process(Element(kind, part.name), part.fail_prob, part.repair_s or REPAIR_S)
        for kind, members in parts.items()
        for part in members
        if part.fail_prob > 0
    ]


def _check_length(processes: list[_Process], seconds: float | None, events: int | None) -> None:
    if seconds is None and events is None:
        raise InputError("a trace needs a length: give a duration or a number of events")
    if any(limit is not None and not 0 < limit < math.inf for limit in (seconds, events)):
        raise InputError("a trace's duration and number of events must be above 0")
    if not processes:
        raise InputError("nothing in the network can fail: every failure probability is 0")
    per_second = sum(2 * process.fail_prob / process.repair_s for process in processes)
    expected = min(per_second * (seconds or math.inf), events or math.inf)
    if expected > MOST_EVENTS:
        raise InputError(f"about {expected:,.0f} events is beyond the limit of {MOST_EVENTS:,}")


def _changes(processes: list[_Process], rng: Random) -> Iterator[tuple[float, int, bool]]:
    """Endless times, process indexes and new states, in time order."""

    def spell(mean: float) -> float:
        return mean * rng.expovariate(1)

    due = [
        (0.0 if rng.random() < process.fail_prob else spell(process.uptime_s), index, False)
        for index, process in enumerate(processes)
    ]
    heapq.heapify(due)
    while True:
        time, index, up = due[0]
        yield time, index, up
        mean = processes[index].uptime_s if up else processes[index].repair_s
        heapq.heapreplace(due, (time + spell(mean), index, not up))


@dataclass(frozen=True)
class _Packed(Sequence[StateChange]):
    """State changes at twelve bytes each. A code is twice the element's index, plus 1 for up."""

    elements: list[Element]
    times: "array[float]"
    codes: "array[int]"

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[StateChange]:
        return map(self._change, self.times, self.codes)

    @overload
    def __getitem__(self, index: int) -> StateChange: ...
    @overload
    def __getitem__(self, index: slice) -> "_Packed": ...
    def __getitem__(self, index: int | slice) -> "StateChange | _Packed":
        if isinstance(index, slice):
            return _Packed(self.elements, self.times[index], self.codes[index])
        return self._change(self.times[index], self.codes[index])

    def _change(self, time: float, code: int) -> StateChange:
        return StateChange(time, self.elements[code // 2], up=bool(code % 2))
