"""The paths of one flow and its share on each."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from engine.model.network import Path
from engine.model.plan import Flow, Weights


class Route(NamedTuple):
    paths: tuple[Path, ...]
    weights: Weights
    direct: bool = False
    """Whether the flow has no group, and so takes only its heaviest path."""

    @classmethod
    def of(cls, flow: Flow, weights: Weights | None = None) -> Self:
        return cls(flow.paths, weights or flow.weights, flow.direct)


def spread_over(weights: Sequence[int], usable: Sequence[bool], total: int) -> Weights:
    """Whole weights that make `total` on the usable paths, as near as can be to the old split.

    If only standby paths are usable they share alike. If there are paths, one must be usable.
    """
    kept = [weight if ok else 0 for weight, ok in zip(weights, usable, strict=True)]
    if not any(kept):
        kept = [int(ok) for ok in usable]
    shares = [divmod(weight * total, sum(kept)) for weight in kept]
    spare = total - sum(whole for whole, _ in shares)
    rounded_up = sorted(range(len(shares)), key=lambda index: -shares[index][1])[:spare]
    return tuple(whole + (index in rounded_up) for index, (whole, _) in enumerate(shares))
