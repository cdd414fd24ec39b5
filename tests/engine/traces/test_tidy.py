from random import Random

from engine.model.network import Element
from engine.model.trace import StateChange
from engine.traces.tidy import Tidier

X = Element("link", "x")


def test_the_latest_report_holds():
    states = [True, False, False, True, True, False]
    tidier = Tidier()
    kept = tidier.changes(StateChange(time, X, up) for time, up in enumerate(states))
    assert [event.time for event in kept] == [1, 3, 5]
    assert len(list(tidier.notes())) == 3


def test_overlapping_outages_become_their_union():
    rng = Random(1)
    for _ in range(100):
        outages = [sorted(rng.sample(range(40), 2)) for _ in range(rng.randint(1, 6))]
        edges = sorted((time, bool(up)) for outage in outages for up, time in enumerate(outage))
        kept = list(Tidier(overlapping=True).changes(StateChange(t, X, up) for t, up in edges))
        assert [event.up for event in kept] == [False, True] * (len(kept) // 2)
        merged = zip(kept[::2], kept[1::2], strict=True)
        seconds = [second for down, up in merged for second in range(down.time, up.time)]
        assert seconds == sorted({second for outage in outages for second in range(*outage)})
