"""Figures 5.2 and 5.3, for the pool that stands in for chapter 5's."""

from tranchelet_workbooks.figures import thesis_slices as paper
from tranchelet_workbooks.kit import Column, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import Backing

_WIDTH, _SPREADS = 50, "ROUND(10000*portfolio[Hazard], 6)"


def pool(sheet: Sheet, backing: Backing) -> None:
    """It reads the names that `slices` puts on Market."""
    sheet.note(
        "The thesis gives its pool only as these two plots and a summary. Ours is generated to have that summary, so "
        "its plots are not the thesis' own, and the summary counts as no match. Here a spread is an intensity."
    )
    found = (
        "=ROWS(portfolio[Name])",
        *(f"={measure}({_SPREADS})" for measure in ("AVERAGE", "MIN", "MAX")),
        '=COUNTIF(by_sector[Names], ">0")',
        *(f"={measure}(by_sector[Names])" for measure in ("MIN", "MAX")),
    )
    columns = {
        "Measure": Column(list(paper.SUMMARY), fixed=True),
        "The thesis": Column(list(paper.SUMMARY.values()), "0", fixed=True),
        "Stand-in": Column(found, "0"),
    }
    sheet.table("summary", "The summary", columns)
    sheet.book.check("The stand-in has the thesis' summary", "=MAX(ABS(summary[Stand-in]-summary[The thesis]))", 0.5)
    rows = [
        Row(f"Names up to {edge} bp", target, f'=SUMIF(by_spread[Up to (bp)], "<={edge}", by_spread[Names])')
        for edge, target in paper.spread_targets().items()
    ]
    largest = "+".join(f"LARGE(by_sector[Names], {rank + 1})" for rank in range(paper.LARGEST_SECTORS))
    rows.append(Row(f"In the {paper.LARGEST_SECTORS} largest sectors", paper.CONCENTRATION, f"={largest}"))
    compare(sheet, "pool_figures", "Points on the plots", rows, "0")
    edges = list(range(_WIDTH, paper.SUMMARY["Most spread (bp)"] + 1, _WIDTH))
    columns = {
        "Above (bp)": Column([edge - _WIDTH for edge in edges], "0", fixed=True),
        "Up to (bp)": Column(edges, "0", fixed=True),
        "Names": Column(f"=SUM(IF({_SPREADS}>[@Above (bp)], IF({_SPREADS}<=[@Up to (bp)], 1, 0), 0))", "0"),
    }
    sheet.table("by_spread", "Names by spread", columns)
    columns = {
        "Sector": Column([driver.name for driver in paper.stand_in_model().drivers if driver.sector], fixed=True),
        "Names": Column("=COUNTIF(portfolio[Sector], [@Sector])", "0"),
        "Share": Column("=[@Names]/ROWS(portfolio[Name])", "0%"),
    }
    sheet.table("by_sector", "Names by sector", columns)
    sheet.beside()
    title = "Figure 5.2: the stand-in's spreads"
    sheet.chart(title, "by_spread[Up to (bp)]", "by_spread[Names]", kind="column", x_label="Spread, up to (bp)")
    title = "Figure 5.3: the stand-in's sectors"
    sheet.chart(title, "by_sector[Sector]", "by_sector[Share]", kind="bar", y_label="Share of the names")
