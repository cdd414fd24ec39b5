import pytest

from adapters.files.drills import load_drill
from adapters.files.sources import load_network
from engine.model.network import Element
from engine.model.trace import DrillStep, Expectations

SCRIPT = """\
    format: 1
    expect: {max_load: 80%, max_cut_off: 2}
    steps:
      - {time: 2min, restore: duct, scale: 150%}
      - {time: 10, fail: [duct, "switch:b"], expect: {max_cut_off: 0, max_recovery_s: 250ms}}
    """


def test_steps_are_ordered_and_inherit_expectations(write, triangle):
    duct, b = Element("risk", "duct"), Element("switch", "b")
    assert load_drill(str(write("cuts.yaml", SCRIPT)), triangle).steps == (
        DrillStep(10, fail=(duct, b), expect=Expectations(0.8, 0, 0.25)),
        DrillStep(120, restore=(duct,), scale=1.5, expect=Expectations(0.8, 2)),
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("restore: duct", "restore: dcut", "line 4, steps[0].restore: triangle has no link"),
        ("restore: duct", "restore: ab", "'ab' is not down by then"),
        ("restore: duct", "fail: duct", "'duct' is down already"),
        ("max_load", "max_laod", "did you mean 'max_load'?"),
        ("80%", "80", "0.8 or 80%"),
        ("format: 1", "format: 2", "newer"),
    ],
)
def test_refusals_name_the_cause(write, triangle, refusal, old, new, cause):
    assert cause in refusal(load_drill, str(write("x.yaml", SCRIPT.replace(old, new))), triangle)


def test_bundled_drills_go_by_name(refusal):
    sanren = load_network("sanren")
    assert len(load_drill("sanren-cuts", sanren).steps) == 5
    assert "did you mean 'sanren-cuts'?" in refusal(load_drill, "sanren-cut", sanren)


def test_no_damage_to_a_drill_ends_in_a_traceback(write, triangle, survives):
    assert survives(lambda data: load_drill(str(write("x.yaml", data)), triangle), SCRIPT)
