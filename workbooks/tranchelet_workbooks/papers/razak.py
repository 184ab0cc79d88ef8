"""Razak: the term structure that a Gaussian copula imposes, and a copula that imposes none."""

from collections.abc import Sequence

from tranchelet_addin.books.sample import RATE, VALUATION_DATE
from tranchelet_addin.tables.cells import Rows
from tranchelet_workbooks.figures import razak as paper
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template
from tranchelet_workbooks.papers.outcomes import ABOUT, PURPOSE, Row, compare, outcomes_sheet
from tranchelet_workbooks.papers.parts import (
    MARKET,
    WORKINGS,
    Simulated,
    beside_simulation,
    cases,
    date_and_rate,
    fixed,
    simulated,
    simulation_inputs,
    steps,
    triangle,
)


def _quotes(names: Sequence[str], hazards: Sequence[float]) -> Rows:
    return [["Name", "Hazard", "Recovery"], *([*each, paper.RECOVERY] for each in zip(names, hazards, strict=True))]


_MODELS = {"Gaussian": "correlation", "Free": "free_model"}
_STARTS = {f"Start {number}": start for number, start in enumerate(paper.STARTS, 1)}
_HORIZONS = ("1D", "1M", "3M", "6M", *(f"{years}Y" for years in range(1, 11)))
_PAIR, _TRIO = _quotes(("Name 1", "Name 2"), paper.PAIR_HAZARDS), _quotes("ABC", paper.TRIO_HAZARDS)
_MATRIX = triangle({name: paper.TRIO_MATRIX[row][:row] for row, name in enumerate("ABC")})


@template(4, "razak", "Razak", "The term structure of baskets under the Gaussian copula, and under one that has none.")
def razak(book: Book) -> None:
    book.about(
        "After Razak, The term structure of default in copula models. It draws both figures, each with the paper's "
        "term-structure-free normal copula, called Free here, beside the Gaussian.",
        "The paper prints no values, so ours stand beside an independent recomputation, closed forms and simulation. "
        "Its spreads of 300 and 500 bp are read as intensities. The names, date, interest rate and recoveries are "
        "samples, and the sheets are laid out for two names. "
        "Start by changing the correlation on First default.",
        ABOUT,
    )
    outcomes = book.sheet("Outcomes", PURPOSE)
    first = book.sheet(
        "First default", "Figure 1: on flat curves, the Gaussian copula's first-default intensity slopes."
    )
    second = book.sheet("Second default", "Figure 2: the second default's intensity, for baskets that start later.")
    forwards = book.sheet(
        "Forwards", "What the term structure is worth: forward baskets that an early default cancels."
    )
    shocks = book.sheet("Shocks", "The free construction is a copula only if no joint shock has a negative rate.")
    _recomputed(book.sheet("Recomputed", "Figure 1 and the shocks at fixed inputs, beside a separate calculation."))
    workings = book.sheet("Workings", WORKINGS)
    _first_default(first, workings)
    workings.beside()
    _second_default(second, workings)
    workings.beside()
    _forwards(forwards, workings)
    _shocks(shocks)
    outcomes_sheet(outcomes, "razak")
    book.probe("correlation", 0.4, "forwards[Gaussian (bp)]")
    book.probe("quotes[Hazard]", 0.02, "first_default[Free]")


def _first_default(sheet: Sheet, workings: Sheet) -> None:
    sheet.inputs("quotes", "Names", _PAIR)
    sheet.fields("Market", *date_and_rate(VALUATION_DATE, RATE, "Interest rate"))
    sheet.fields(
        "Copulas",
        Field("correlation", "Correlation", paper.CORRELATION),
        Field("", "Match", "Survival", choices=("Survival", "Intensity")),
        Field("", "Time scale", 1),
        name="free_keys",
    )
    sheet.note(
        "Free agrees with the Gaussian copula on the first default's survival, or its intensity, at the time scale in "
        "years. The paper takes survival at one year."
    )
    workings.fields("Handles", MARKET, Field("free_model", "Free", '=TL_MODEL("Term structure free", free_keys)'))
    workings.beside()
    call = "=TL_NTH_INTENSITY(quotes, market, {}, 1, first_default[Horizon])"
    column = cases(workings, "first", "First default", call, _MODELS)
    intensities = column("Intensity", "0.0000%")
    intensities["Independent"] = Column(["=SUM(quotes[Hazard])"] * len(_HORIZONS), "0.0000%")
    columns = {"Horizon": _HORIZONS, "Years": Column("=first_1[Years]", "0.00"), **intensities}
    sheet.table("first_default", "Intensity of the first default", columns)
    sheet.beside()
    title = "Figure 1: intensity of the first default"
    sheet.chart(title, "first_default[Years]", list(intensities), y_label="Intensity a year")

    hazards = [f"INDEX(quotes[Hazard], {number})" for number in (1, 2)]
    alive = [f"=EXP(-{hazard}*[@Years])" for hazard in hazards]
    given = "=NORMSDIST((NORMSINV([@Survival {}])-correlation*NORMSINV([@Survival {}]))/SQRT(1-correlation^2))"
    parts = "+".join(f"[@Slope {k}]*[@Survival {k}]*{hazard}" for k, hazard in enumerate(hazards, 1))
    by_hand = {
        "Years": Column("=first_1[Years]", "0.00"),
        "Survival 1": alive[0],
        "Survival 2": alive[1],
        "Slope 1": given.format(2, 1),
        "Slope 2": given.format(1, 2),
        "Intensity": Column(f"=({parts})/TL_COPULA(correlation, [@Survival 1], [@Survival 2])", "0.0000%"),
    }
    workings.table("by_hand", "Equation 5, worked in cells", by_hand)
    book = sheet.book
    book.check("The Gaussian intensity is equation 5", "=MAX(ABS(first_default[Gaussian]-by_hand[Intensity]))", 1e-6)
    book.check(
        "The free copula's first-default intensity is flat", "=MAX(first_default[Free])-MIN(first_default[Free])", 1e-9
    )


def _second_default(sheet: Sheet, workings: Sheet) -> None:
    starts = {label: label.lower().replace(" ", "_") for label in _STARTS}
    sheet.fields("No name has defaulted by", *(Field(starts[label], label, start) for label, start in _STARTS.items()))
    for label, model in _MODELS.items():
        name = label.lower()
        call = f"=TL_NTH_INTENSITY(quotes, market, {model}, 2, first_default[Horizon], {{}})"
        column = cases(workings, f"second_{name}", f"Second default, {label}", call, starts)
        columns = {"Years": Column(f"=second_{name}_1[Years]", "0.00"), **column("Intensity", "0.000%")}
        sheet.table(f"later_{name}", f"Intensity of the second default: {label}", columns)
    sheet.beside()
    for name, title in (
        ("gaussian", "Figure 2: the Gaussian copula"),
        ("free", "The free copula: every start is the same"),
    ):
        sheet.chart(title, f"later_{name}[Years]", x_label="Years from the start", y_label="Intensity a year")
    gap = "=MAX(ABS(later_free[Start 2]-later_free[Start 1]), ABS(later_free[Start 3]-later_free[Start 1]))"
    sheet.book.check("The free copula's second-default intensity ignores the start", gap, 1e-9)


def _forwards(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "Basket",
        Field("basket_rank", "Rank", 1, choices=(1, 2)),
        Field("term_years", "Term (years)", 5, choices=range(1, 11)),
        Field("term_tenor", "Term", '=term_years&"Y"'),
    )
    simulation_inputs(sheet, 100_000, paper.ERRORS_ALLOWED)
    starts = steps(0, 10, 2)
    trades = []
    for row in range(1, len(starts) + 1):
        terms = {"Start": f'=INDEX(forwards[Start (years)], {row})&"Y"', "Schedule": "Plain"}
        workings.options(f"terms_{row}", f"Terms of forward {row}", terms)
        trades.append(f'TL_NTD(quotes, basket_rank, ([@Start (years)]+term_years)&"Y", , terms_{row})')
    spreads = {
        f"{label} (bp)": [f'=TL_KNOCK_OUT_PRICE({trade}, market, {model}, "Par spread (bp)")' for trade in trades]
        for label, model in _MODELS.items()
    }
    workings.beside()
    call = '=TL_TERM_STRUCTURE(quotes, market, {}, basket_rank, forwards[Start (years)]&"Y", term_tenor)'
    column = cases(workings, "measure", "Equation 13", call, _MODELS)
    sheet.table("forwards", "Par spread", {"Start (years)": starts, **spreads})
    columns = {"Start (years)": "=forwards[Start (years)]", **column("Difference", "0.000%")}
    sheet.table("imposed", "Forward less spot survival for the term (eq. 13)", columns)
    checks = []
    for label, model in _MODELS.items():
        exact, drawn = f"exact_{label.lower()}", f"drawn_{label.lower()}"
        for name, how, each in ((exact, "", model), (drawn, ", simulated", simulated(model))):
            call = f"=TL_TERM_STRUCTURE(quotes, market, {each}, basket_rank, start_2, term_tenor)"
            workings.spill(name, f"From start 2: {label}{how}", call)
        figure = f"Survival from figure 2's start 2, {label}"
        checks.append(Simulated(figure, f"={exact}[Forward]", f"={drawn}[Forward]", f"={drawn}[Standard error]"))
    beside_simulation(sheet, "forwards_checked", checks)
    sheet.beside()
    sheet.chart("Forward par spread", "forwards[Start (years)]", y_label="Par spread (bp)")
    title = "The term structure that the copula imposes"
    sheet.chart(title, "imposed[Start (years)]", y_label="Forward less spot survival")
    sheet.book.check("The free copula imposes no term structure", "=MAX(ABS(imposed[Free]))", 1e-9)
    sheet.book.check(
        "The free copula's forward spreads are equal (bp)", "=MAX(forwards[Free (bp)])-MIN(forwards[Free (bp)])", 1e-4
    )


def _joint_shocks(names: str, matrix: str) -> str:
    model = f'TL_MODEL("Term structure free", TL_MODEL("Gaussian matrix", , {matrix}))'
    return f"TL_JOINT_SHOCKS({names}, TL_MARKET(valuation_date, interest_rate, {names}), {model}, shock_horizon)"


def _shocks(sheet: Sheet) -> None:
    sheet.inputs("trio", "Three sample names", _TRIO)
    sheet.inputs("trio_matrix", "Their correlations, below the diagonal", _MATRIX, formats="0%")
    sheet.fields("Horizon", Field("shock_horizon", "Look as far as", "1Y"))
    call = f"={_joint_shocks('trio', 'trio_matrix')}"
    sheet.spill("shocks", "The shocks that the construction implies", call, formats={"Rate": "0.0000%"})
    sheet.note(
        "The saved inputs meet the paper's three conditions, yet one shock has a negative rate. So they give no "
        "copula, and the pricing functions refuse them. Raise the correlation of B and C to 40% to mend it."
    )
    sheet.beside()
    labels = "Names that it hits", "Rate a year"
    sheet.chart(
        "Rate of each shock", "shocks[Names]", "shocks[Rate]", kind="column", x_label=labels[0], y_label=labels[1]
    )


def _recomputed(sheet: Sheet) -> None:
    """These have inputs of their own, so that trying others elsewhere fails no check."""
    figures = [
        Row(f"Figure 1 at {horizon}", target, f"=INDEX(fixed_curve[Intensity], {row})")
        for row, (horizon, target) in enumerate(paper.FIRST_INTENSITIES.items(), 1)
    ]
    lowest = f"=INDEX({_joint_shocks('fixed_trio', 'fixed_matrix')}, 2, 3)"
    figures.append(Row("Lowest rate on Shocks", paper.LOWEST_RATE, lowest))
    compare(sheet, "recomputed", "Ours beside independent values", figures, "0.0000%")
    sheet.table("fixed_pair", "The paper's names", fixed(_PAIR))
    sheet.table("fixed_copula", "Its copula", {"Correlation": Column([paper.CORRELATION], fixed=True)})
    sheet.table("fixed_at", "Horizons", {"Horizon": Column(list(paper.FIRST_INTENSITIES), fixed=True)})
    sheet.table("fixed_trio", "The three names that give no copula", fixed(_TRIO))
    sheet.table("fixed_matrix", "Their correlations", fixed(_MATRIX, "0%"))
    sheet.beside()
    market = "TL_MARKET(valuation_date, interest_rate, fixed_pair)"
    call = f"=TL_NTH_INTENSITY(fixed_pair, {market}, fixed_copula[Correlation], 1, fixed_at[Horizon])"
    sheet.spill("fixed_curve", "First default", call)
