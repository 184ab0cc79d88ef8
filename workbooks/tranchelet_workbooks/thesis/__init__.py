"""Elouerkhaoui's thesis (2006), chapter by chapter."""

from tranchelet_workbooks.figures.thesis import RATE, RECOVERY, TODAY
from tranchelet_workbooks.kit import Book, Field, template
from tranchelet_workbooks.papers.outcomes import ABOUT, PURPOSE, outcomes_sheet
from tranchelet_workbooks.papers.parts import date_and_rate
from tranchelet_workbooks.thesis.backing import Backing
from tranchelet_workbooks.thesis.contagion import contagion
from tranchelet_workbooks.thesis.hedges import hedges
from tranchelet_workbooks.thesis.methods import methods
from tranchelet_workbooks.thesis.pool import pool
from tranchelet_workbooks.thesis.shocks import shocks
from tranchelet_workbooks.thesis.skew import skew
from tranchelet_workbooks.thesis.slices import slices

_CHAPTERS = {
    "1 Contagion": ("One name's default raises another's intensity: the correlation, and the copula.", contagion),
    "2 Common shocks": ("Loss distributions, tails and time behaviour, beside two elliptical copulas.", shocks),
    "2 Skew": ("The iTraxx tranches' compound and base correlations, and common shocks fitted to them.", skew),
    "3 Hedging": ("The CDS that leave a basket with the least variance, beside two simpler hedges.", hedges),
    "4 Methods": ("Ways to a large pool's default distribution, and each one's error.", methods),
    "5 Pool": ("The generated pool that stands in for the thesis' own.", pool),
    "5 Slices": ("Each default of a pool as a single name: loadings, correlations and spreads.", slices),
}


@template(5, "thesis", "Elouerkhaoui (2006)", "Contagion, common shocks, hedging, approximations and default slices.")
def thesis(book: Book) -> None:
    book.about(
        "The examples of Elouerkhaoui's 2006 thesis on correlation and incompleteness in credit markets. Each chapter "
        "has its inputs at the top left, the printed figures beside ours, and its plots redrawn.",
        f"{ABOUT} Most guards are for the thesis' inputs, and fail once you change those.",
        "Every pool here is generated. The only market data are the iTraxx quotes that the thesis prints.",
    )
    outcomes = book.sheet("Outcomes", PURPOSE)
    sheets = [(book.sheet(name, purpose), part) for name, (purpose, part) in _CHAPTERS.items()]
    backing = Backing(
        book.sheet("Market", "The terms that every chapter shares, and the generated pools and their drivers."),
        book.sheet("Handles", "Each chapter's markets, models and trades."),
        book.sheet("Workings", "The long tables behind the charts, side by side."),
    )
    backing.market.fields(
        "Terms",
        *date_and_rate(TODAY, RATE),
        Field("recovery", "Recovery", RECOVERY),
        Field("years", "Horizon (years)", 5, choices=range(1, 11)),
        Field("horizon", "As a tenor", '=years&"Y"'),
    )
    backing.market.fields("Premium dates", Field("", "Schedule", "Plain", choices=("Plain", "ISDA")), name="terms")
    for sheet, part in sheets:
        part(sheet, backing)
    outcomes_sheet(outcomes, "thesis")
    book.probe("beta_loading", 0.2, "chances[Marshall-Olkin]")
    book.probe("volatility", 0.8, "hedge[Risk-minimising]")
