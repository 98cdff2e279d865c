"""A sweep's report."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from ..report import plots
from ..report.page import Page
from . import analysis
from .plan import Listed
from .summary import Summary

PLOTTED_QUANTITIES, PLOTTED_NAMES = 12, 5


def html(summary: Summary) -> str:
    sweep = summary.sweep
    page = Page(f"Sweep of {sweep.scenario.title}")
    page.paragraph(summary.verdict, "pass" if summary.passed == summary.runs else "fail")
    for problem in summary.problems():
        page.paragraph(problem, "finding")
    if summary.influences:
        page.heading("Which values matter most")
        page.table(*summary.what_matters())
    if any(spread.column.unit for spread in summary.headline):
        page.heading("Each quantity against each value")
        page.paragraph(
            "A dot is a run, and a red cross is one that missed an expectation. At most "
            f"{PLOTTED_QUANTITIES} quantities are shown, against the {PLOTTED_NAMES} values that "
            "matter most.",
            "small",
        )
        page.image(plots.png(_scatter(summary)), "Each quantity against the values that move it")
    page.heading("Worst cases")
    page.table(*summary.worst_cases(summary.spreads))
    page.heading("To play one again")
    page.table(("Run", "Command"), summary.replays(summary.spreads))
    page.paragraph(
        f"The seed is {sweep.seed}. This is the RTL against a circuit model. Nothing here has run "
        "on a board or a lamp.",
        "small",
    )
    return page.html()


def _scatter(summary: Summary) -> Figure:
    sweep, (runs, table) = summary.sweep, analysis.measured(summary.sweep)
    order = list(dict.fromkeys([*summary.influences, *(v.name for v in sweep.variations)]))
    variations = sorted(sweep.variations, key=lambda v: order.index(v.name))[:PLOTTED_NAMES]
    spreads = [spread for spread in summary.headline if spread.column.unit]
    spreads = sorted(spreads, key=lambda spread: -spread.missed)[:PLOTTED_QUANTITIES]
    good = np.array([analysis.passed(sweep.outcomes[run]) for run in runs])

    size = (2 + 2.2 * max(len(variations), 2), 0.6 + 1.7 * len(spreads))
    figure = Figure(size, dpi=110, layout="constrained")
    grid = figure.subplots(len(spreads), len(variations), sharey="row", squeeze=False)
    for variation, axes in zip(variations, grid.T, strict=True):
        given = [sweep.values[run][variation.name] for run in runs]
        x = np.array([analysis.position(variation, value) for value in given])
        for spread, axis in zip(spreads, axes, strict=True):
            column = spread.column
            y = table[:, sweep.columns.index(column)]
            axis.plot(x[good], y[good], ".", color=plots.BLUE, markersize=4)
            axis.plot(x[~good], y[~good], "x", color=plots.RED, markersize=4)
            for limit in (column.expected.low, column.expected.high) if column.expected else ():
                if np.isfinite(limit):
                    axis.axhline(limit, color=plots.GREY, linestyle="--", linewidth=0.8)
            axis.spines[["top", "right"]].set_visible(False)
            axis.tick_params(labelsize=8)
            axis.set_xlabel(variation.name, size=9)
            if axis in grid.T[0]:
                axis.set_ylabel(f"Step {column.step}\n{column.quantity}", size=9)
            axis.yaxis.set_major_formatter(_formatter(column.unit))
            axis.xaxis.set_major_locator(MaxNLocator(3))
            axis.xaxis.set_major_formatter(
                _formatter("%" if isinstance(given[0], str) else variation.unit)
            )
            if isinstance(variation, Listed) and variation.has_words:
                axis.set_xticks(range(len(variation.choices)), [*map(str, variation.choices)])
    figure.align_ylabels()
    return figure


def _formatter(unit: str) -> EngFormatter | PercentFormatter:
    return PercentFormatter(1) if unit == "%" else EngFormatter(unit)
