import csv

import pytest

from console.cli.bars import bar_chart


@pytest.fixture
def compare(plait):
    return lambda options="": plait("compare", "sanren", *options.split())


def test_the_table_has_a_column_for_every_method_and_says_what_was_assumed(compare):
    lines = compare().out.splitlines()
    assert ["plait", "paper", "blr", "calfr", "ecmp"] in [line.split() for line in lines]
    assert any(line.startswith("Assumed: synthetic") for line in lines)
    (loads,) = (line for line in lines if line.startswith("Highest link load"))
    assert loads.count("%") == 5


def test_json_and_csv_carry_the_same_figures(compare):
    records = compare("--methods plait,blr --json").json["results"]
    rows = list(csv.DictReader(compare("--methods plait,blr --csv").out.splitlines()))
    assert [row["method"] for row in rows] == ["plait", "blr"]
    assert [float(row["mlr"]) for row in rows] == [record["mlr"] for record in records]
    assert list(rows[0]) == list(records[0])


def test_load_follows_the_demand_sweep(compare):
    usual, tripled = compare("--methods ecmp --sweep demand --values 1,300% --json").json["results"]
    assert (usual["demand"], tripled["demand"]) == (1, 3)
    assert tripled["mlr"] == pytest.approx(3 * usual["mlr"])
    assert tripled["ntf"] == pytest.approx(1 / tripled["mlr"])


@pytest.mark.parametrize("sweep", ["alpha", "demand", "fail-prob", "table-size", "path-sets"])
def test_every_sweep_draws_charts_that_fit_the_terminal(compare, sweep, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    lines = compare(f"--methods plait,ecmp --sweep {sweep}").out.splitlines()
    bars = [line for line in lines if "█" in line]
    assert len(bars) >= 4
    assert max(map(len, bars)) <= 60


def test_a_method_that_does_not_fit_is_reported_beside_those_that_do(compare):
    ran = compare("--methods plait,blr,ecmp --table-size 9")
    assert ran.code == 0
    assert "No plan from plait: the flow table of" in ran.err
    assert "Would overfill a flow table: blr\n" in ran.out


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--methods plait --table-size 2", 1, "too small"),
        ("--methods ecnp", 2, "did you mean 'ecmp'"),
        ("--sweep tables", 2, "did you mean 'table-size'"),
        ("--values 1,2", 2, "needs --sweep"),
        ("--sweep demand --values 1,lots", 2, "lots"),
        ("--json --csv", 2, "not both"),
    ],
)
def test_a_failure_names_its_cause(compare, options, code, message):
    ran = compare(options)
    assert ran.code == code
    assert message in ran.err


def test_bars_share_one_scale_from_zero():
    chart = bar_chart(["a", "b"], {"x": [4, 1], "y": [None, 2.5]}, "{:g}".format, width=21)
    assert chart == ["   x         y", "a    4 ████    –", "b    1 █     2.5 ██▌"]
