import csv
import json

import pytest
from typer import Typer
from typer.testing import CliRunner

from console.cli.bars import bar_chart
from console.cli.compare import compare
from console.cli.options import expanded
from engine.model.errors import InputError, PlaitError


def run(*arguments):
    app = Typer()
    app.command()(expanded(compare))
    return CliRunner().invoke(app, ["sanren", *arguments], catch_exceptions=False)


def test_the_table_has_a_column_for_every_method_and_says_what_was_assumed():
    lines = run().stdout.splitlines()
    assert ["plait", "paper", "blr", "calfr", "ecmp"] in [line.split() for line in lines]
    assert any(line.startswith("Assumed: synthetic") for line in lines)
    (loads,) = (line for line in lines if line.startswith("Highest link load"))
    assert loads.count("%") == 5


def test_json_and_csv_carry_the_same_figures():
    records = json.loads(run("--methods", "plait,blr", "--json").stdout)["results"]
    rows = list(csv.DictReader(run("--methods", "plait,blr", "--csv").stdout.splitlines()))
    assert [row["method"] for row in rows] == ["plait", "blr"]
    assert [float(row["mlr"]) for row in rows] == [record["mlr"] for record in records]
    assert list(rows[0]) == list(records[0])


def test_load_follows_the_demand_sweep():
    ran = run("--methods", "ecmp", "--sweep", "demand", "--values", "1,300%", "--json")
    usual, tripled = json.loads(ran.stdout)["results"]
    assert (usual["demand"], tripled["demand"]) == (1, 3)
    assert tripled["mlr"] == pytest.approx(3 * usual["mlr"])
    assert tripled["ntf"] == pytest.approx(1 / tripled["mlr"])


@pytest.mark.parametrize("sweep", ["alpha", "demand", "fail-prob", "table-size", "path-sets"])
def test_every_sweep_draws_charts_that_fit_the_terminal(sweep, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    bars = [
        x for x in run("--methods", "plait,ecmp", "--sweep", sweep).stdout.split("\n") if "█" in x
    ]
    assert len(bars) >= 4
    assert max(map(len, bars)) <= 60


def test_a_method_that_does_not_fit_is_reported_beside_those_that_do():
    ran = run("--methods", "plait,blr,ecmp", "--table-size", "9")
    assert "No plan from plait: the flow table of" in ran.stderr
    assert "Would overfill a flow table: blr\n" in ran.stdout


def test_it_fails_if_no_method_has_a_plan():
    with pytest.raises(PlaitError, match="too small"):
        run("--methods", "plait", "--table-size", "2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--methods ecnp", "did you mean 'ecmp'"),
        ("--sweep tables", "did you mean 'table-size'"),
        ("--values 1,2", "needs --sweep"),
        ("--sweep demand --values 1,lots", "--values: .*lots"),
        ("--json --csv", "not both"),
    ],
)
def test_bad_usage_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments.split())


def test_bars_share_one_scale_from_zero():
    chart = bar_chart(["a", "b"], {"x": [4, 1], "y": [None, 2.5]}, "{:g}".format, width=21)
    assert chart == ["   x         y", "a    4 ████    –", "b    1 █     2.5 ██▌"]
