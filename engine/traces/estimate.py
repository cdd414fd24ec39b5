"""Failure probabilities from what a trace saw, as section 4.1 of the paper takes them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypeVar

from engine.model.errors import InputError
from engine.model.network import Element, Link, Network, Risk, Switch
from engine.model.trace import StateChange, Trace

Part = TypeVar("Part", Link, Switch, Risk)

PRIOR = 1e-4
"""The failure probability of a link that was never seen to fail, before any watching."""
PRIOR_WEIGHT_S = 30 * 86400.0
"""Watching for this long without a failure halves the prior."""
HIGHEST = 0.999
"""For what was down throughout: a probability of 1 would be no link at all."""


@dataclass
class _Downtime:
    finished_s: float = 0.0
    repairs: int = 0
    down_since: float | None = None

    def share(self, trace: Trace) -> float:
        unfinished = 0.0 if self.down_since is None else trace.end - self.down_since
        return min(HIGHEST, (self.finished_s + unfinished) / (trace.end - trace.start))


def estimate_failures(network: Network, trace: Trace) -> Network:
    """Sets fail_prob to time down over time watched, and repair_s to the mean finished outage.

    Switches and risk groups that never failed keep their figures, as most logs cannot show them.
    So do the links that this trace cannot show.
    """
    span = trace.end - trace.start
    if span <= 0:
        raise InputError(f"{trace.name} covers no time, so nothing can be estimated from it")
    seen = {element: down for element, down in _downtimes(trace).items() if down.share(trace)}
    prior = PRIOR * PRIOR_WEIGHT_S / (PRIOR_WEIGHT_S + span)
    # A link that never failed must not look worse than one that did.
    prior = min([prior, *(down.share(trace) / 2 for down in seen.values())])

    def estimated(part: Part, element: Element, otherwise: float) -> Part:
        down = seen.get(element)
        if down is None:
            return replace(part, fail_prob=otherwise)
        repair_s = _rounded(down.finished_s / down.repairs) if down.finished_s else part.repair_s
        return replace(part, fail_prob=_rounded(down.share(trace)), repair_s=repair_s)

    assumed = {t: text for t, text in network.assumed.items() if t != "fail_prob" or trace.unseen}
    if trace.synthetic:
        assumed["fail_prob"] = f"failure probabilities come from the synthetic trace {trace.name}"
    return replace(
        network,
        links=tuple(
            k if k.name in trace.unseen else estimated(k, Element("link", k.name), _rounded(prior))
            for k in network.links
        ),
        switches=tuple(
            estimated(s, Element("switch", s.name), s.fail_prob) for s in network.switches
        ),
        risks=tuple(estimated(r, Element("risk", r.name), r.fail_prob) for r in network.risks),
        assumed=assumed,
    )


def _downtimes(trace: Trace) -> dict[Element, _Downtime]:
    downtimes: dict[Element, _Downtime] = defaultdict(_Downtime)
    for event in trace.events:
        if isinstance(event, StateChange):
            down = downtimes[event.element]
            if event.up and down.down_since is not None:
                down.finished_s += event.time - down.down_since
                down.repairs += 1
            down.down_since = None if event.up else event.time
    return downtimes


def _rounded(value: float) -> float:
    """These go into a file that people read, and no trace supports more digits."""
    return float(f"{value:.6g}")
