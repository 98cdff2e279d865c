"""Outcomes as a page, and as a line."""

from collections import Counter
from collections.abc import Sequence

from ccfl.part import Part

from ..report.page import Page
from .rows import ANALOG, DEVIATION, FAIL, HEADER, PASS, Outcome


def passed(outcomes: Sequence[Outcome]) -> bool:
    return all(outcome.verdict != FAIL for outcome in outcomes)


def summary(outcomes: Sequence[Outcome]) -> str:
    count = Counter(outcome.verdict for outcome in outcomes)
    return (
        f"{count[PASS]} passed, {count[FAIL]} failed; listed deviations: {count[DEVIATION]}; "
        f"rows of the analog front end: {count[ANALOG]}."
    )


def conditions(part: Part) -> str:
    return ", ".join(f"{p.name} = {p.render(part.values[p.name])}" for p in part.parameters)


def html(part: Part, outcomes: Sequence[Outcome]) -> str:
    page = Page(f"{part.name.upper()} against its datasheet")
    page.paragraph(summary(outcomes), "pass" if passed(outcomes) else "fail")
    page.paragraph(f"Measured on the pins of the simulated RTL, with {conditions(part)}.", "small")
    page.table(
        (*HEADER, "Note", "Tests", "Proofs"),
        ((*o.cells(), o.note, " ".join(o.tests), " ".join(o.proofs)) for o in outcomes),
    )
    return page.html()
