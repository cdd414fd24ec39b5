"""The first page of the plan view: what a push would improve, worsen and move."""

from collections.abc import Iterator

from rich.text import Text

from console.reports import diff as report
from console.reports.network import assumed_lines
from console.reports.plan import figure_rows, finding_lines
from console.tui import look
from console.tui.desks.workbench import Workbench
from console.tui.listings.changes import counts
from engine.control.review import Review
from engine.model.plan import Plan

_VERDICTS = {
    "better": look.marked("good", "better"),
    "worse": look.marked("warning", "worse"),
    "": Text(),
}
_KINDS = {
    "apply": "New plan",
    "rollback": "Rollback",
    "repair": "Back to the applied plan",
    "recovery": "Recovery",
}


def summary(bench: Workbench) -> Text:
    return look.stacked(_lines(bench))


def _lines(bench: Workbench) -> Iterator[Text | str]:
    if work := bench.work:
        hint = "   Esc cancels" if work.kind == "planning" else ""
        yield Text.assemble(
            f"{work.kind.capitalize()} ",
            look.bar(work.done, 24, look.QUIET),
            f" {work.done:.0%}{hint}",
        )
        yield from (look.plain(work.stage, look.FAINT), "")
    if bench.error:
        yield from (look.marked("error", bench.error), "")
    if outcome := bench.outcome:
        done = outcome.result == "done"
        yield look.marked(
            "good" if done else "error", f"{'Applied and verified: ' * done}{outcome.message}"
        )
        yield from (*outcome.left[:200], "")
    if bench.is_stale:
        yield look.marked("warning", "Links or rules have changed since this diff was made.")
        yield look.plain("a works it out again, and pushes nothing; x discards it.", look.FAINT)
    elif bench.review:
        yield from _review_lines(bench.review, bench)
    elif (applied := bench.desk.operations.plan) and not work:
        yield from (look.plain("Nothing is pending. p makes a new plan.", look.FAINT), "")
        yield from _plan_lines("The applied plan, as planned", applied)
    elif not work:
        yield "No plan is applied. p makes one; o opens a saved one."


def _review_lines(review: Review, bench: Workbench) -> Iterator[Text | str]:
    recovers = review.kind == "repair" and review.conditions.avoided
    kind = look.plain(f"{_KINDS['recovery' if recovers else review.kind]}: ", "bold")
    if review.changes:
        yield Text.assemble(kind, counts(review.changes), f" {report.extent(review)}")
        yield look.plain(f"{'':30}{'Now':>9}{'After':>9}", "bold")
        for label, before, after, verdict in review.comparisons():
            yield Text.assemble(f"{label:30}{before:>9}{after:>9}  ", _VERDICTS[verdict])
    else:
        yield kind + look.marked("good", report.headline(review))
    yield from (look.marked("error", f"HARM: {harm}") for harm in review.harms)
    yield from (look.marked("warning", warning) for warning in review.warnings)
    if not bench.work:
        step = "This session is read-only" if bench.desk.read_only else "a applies it"
        yield look.plain(
            f"{step}; ← → show more; v previews; x discards. Diff {review.id}", look.FAINT
        )
    yield ""
    yield from _plan_lines("This plan, as planned", review.plan)


def _plan_lines(title: str, plan: Plan) -> Iterator[Text | str]:
    yield look.plain(title, "bold")
    for label, value, remark in figure_rows(plan):
        yield Text.assemble(f"{label:30}{value:>9}  ", look.plain(remark, look.FAINT))
    yield from ("", *(line.split("; --detail")[0] for line in finding_lines(plan)))
    yield from (look.plain(line, look.FAINT) for line in assumed_lines(plan.network, plan.settings))
