"""Jouanin, Rapuch, Riboulet and Roncalli (2001): squared Brownian intensities, and copulas over them."""

from itertools import pairwise
from typing import Any

from tranchelet_addin.tables.cells import Cell
from tranchelet_workbooks.figures.jouanin_plots import ERRORS_ALLOWED, INTEREST_RATE, lifetime_moments
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template
from tranchelet_workbooks.papers.jouanin_diversity import diversity_sheets
from tranchelet_workbooks.papers.jouanin_sloane import sloane_sheet
from tranchelet_workbooks.papers.outcomes import ABOUT, PURPOSE, outcomes_sheet
from tranchelet_workbooks.papers.parts import (
    WORKINGS,
    Simulated,
    beside_simulation,
    cases,
    simulated,
    simulation_inputs,
    steps,
)

_LEVELS = {"Low": 0.0, "Middle": 0.5, "High": 1.0}
_CASES = {f"{level} rho": f"{level.lower()}_correlation" for level in _LEVELS}
_LIFETIMES = "Survival time correlation"
_BOUNDS = ("Outer least", "Inner least", "Price", "Inner most", "Outer most")
_POINTS = 300  # of figure 2
_UNIT = {"min": 0, "max": 1}
_SIGNED = {"min": -1, "max": 1}


@template(
    1, "jouanin", "Jouanin et al. (2001)", "First defaults, threshold copulas, price bounds and diversity scores."
)
def jouanin(book: Book) -> None:
    book.about(
        "After Jouanin, Rapuch, Riboulet and Roncalli (2001), Modelling dependence for credit derivatives with "
        "copulas. It draws all 15 figures. Each intensity is a squared Brownian motion: no market data.",
        "The paper's numbers stand beside ours on Printed. Its figures are plots only, so their grids and cases are "
        "ours, and closed forms stand beside simulation. Start by changing a correlation on First default.",
        ABOUT,
    )
    outcomes = book.sheet("Outcomes", PURPOSE)
    first = book.sheet("First default", "Figure 1: correlated intensities alone give little dependence.")
    approaches = book.sheet("Approaches", "Figures 2 to 4 and 7: a Gaussian copula on default times, or on thresholds.")
    bounds = book.sheet("Bounds", "Figures 5 and 6: the range of prices for one unit paid on the first default.")
    sloane = book.sheet("Sloane copula", "Figures 14 and 15: the copula that correlated intensities give two names.")
    diversity_sheets(book)
    workings = book.sheet("Workings", WORKINGS)
    _first_default(first, workings)
    workings.beside()
    _approaches(approaches, workings)
    workings.beside()
    _bounds(bounds, workings)
    sloane_sheet(sloane)
    outcomes_sheet(outcomes, "jouanin")
    book.probe("bound_names", 3, "at_maturity[Price]")


def _first_default(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "Correlation of the Brownian motions (rho)",
        *(Field(f"{level.lower()}_correlation", level, value, "0%") for level, value in _LEVELS.items()),
    )
    column = cases(workings, "brownian", "Two names", "=TL_BROWNIAN_SURVIVAL(first_survival[Years], {})", _CASES)
    years, same = Column([0.01, *steps(0.2, 3, 0.2)], "0.00"), Column("=first_survival[Years]", "0.00")
    for name, title, grid, header, format in (
        ("first_survival", "Neither has defaulted (eq. 17)", years, "First-default survival", "0.00%"),
        ("first_density", "Density of the first default (eq. 18)", same, "First-default density", "0.0000"),
        ("by_horizon", "Default correlation", same, "Default correlation", "0.00%"),
    ):
        sheet.table(name, title, {"Years": grid, **column(header, format)})
    sheet.beside()
    for title, table, y_label, y_axis in (
        ("survival of the first default", "first_survival", "Survival", _UNIT),
        ("density of the first default", "first_density", "Density a year", None),
        ("default correlation", "by_horizon", "Default correlation", None),
    ):
        sheet.chart(f"Figure 1: {title}", f"{table}[Years]", y_label=y_label, y_axis=y_axis)
    sheet.beside()
    measures = ("Kendall's tau", "Spearman's rho", _LIFETIMES)
    workings.spill("sloane", "Sloane copula", "=TL_SLOANE_DEPENDENCE(concordance[Correlation])")
    columns = {measure: Column(f"=sloane[{measure}]", "0.00%") for measure in measures}
    sheet.table(
        "concordance", "The Sloane copula, by rho", {"Correlation": Column(steps(-1, 1, 0.125), "0.0%"), **columns}
    )
    across: dict[str, Any] = {"x_label": "Correlation of the Brownian motions", "x_axis": _SIGNED, "y_axis": {"min": 0}}
    sheet.chart("Figure 1: survival time correlation", "concordance[Correlation]", [_LIFETIMES], **across)

    def root_cosh(scale: str) -> str:
        angle = f"first_survival[Years]*SQRT(2*({scale}))"
        return f"SQRT((EXP({angle})+EXP(-{angle}))/2)"

    typed = f"1/{root_cosh('1-middle_correlation')}/{root_cosh('1+middle_correlation')}"
    sheet.book.check(
        "Survival is equation 17, worked in cells", f"=MAX(ABS(first_survival[Middle rho]-{typed}))", 1e-12
    )


def _approaches(sheet: Sheet, workings: Sheet) -> None:
    def model(name: str, title: str, correlation: str | float, approach: str) -> str:
        keys: dict[str, Cell] = {
            "Intensity correlation": correlation,
            "Copula": "=copula_correlation",
            "Approach": approach,
        }
        workings.options(name, title, keys)
        return f'TL_MODEL("Squared Brownian", {name})'

    models = {"On times": model("on_times", "Copula on default times", 0, "Survival")}
    for number, (label, cell) in enumerate(_CASES.items(), 1):
        thresholds = model(f"on_thresholds_{number}", f"Copula on thresholds: {label}", f"={cell}", "Threshold")
        models[label] = simulated(thresholds)
    pair = f"=TL_PAIR_CORRELATION({models['On times']})"
    workings.spill("times_exact", "Survival approach", pair)
    workings.spill("times_drawn", "The same, simulated", f"=TL_PAIR_CORRELATION({simulated(models['On times'])})")
    alone = simulated('TL_MODEL("Squared Brownian", high_correlation)')
    workings.spill("sloane_drawn", "No copula, high rho, simulated", f"=TL_PAIR_CORRELATION({alone})")
    workings.spill("sloane_exact", "No copula, high rho", "=TL_SLOANE_DEPENDENCE(high_correlation)")
    workings.beside()
    forward = cases(workings, "pair", "From the parameter", "=TL_PAIR_CORRELATION({}, lifetimes[Parameter])", models)
    workings.beside()
    inverse = cases(workings, "inverse", "To the parameter", "=TL_PAIR_PARAMETER({}, calibrated[Target])", models)

    simulation_inputs(sheet, 10_000, ERRORS_ALLOWED)
    columns = {"Parameter": Column(steps(-1, 1, 0.25), "0%"), **forward(_LIFETIMES, "0.0%")}
    sheet.table("lifetimes", f"{_LIFETIMES}, by the copula's parameter", columns)
    columns = {"Target": Column(steps(-0.2, 0.9, 0.1), "0%"), **inverse("Correlation", "0.0%")}
    sheet.table("calibrated", "The parameter that gives a target", columns)
    sheet.note(
        "On times is the survival approach. The rho columns put the copula on the thresholds, "
        "at First default's three correlations. They are simulated, "
        "with standard errors on Workings. A blank is a target that no parameter reaches."
    )
    sheet.fields("For the check below", Field("copula_correlation", "Copula's parameter", 0.5, "0%"))
    rows = [
        Simulated(
            label, f"={name}_exact[{_LIFETIMES}]", f"={name}_drawn[{_LIFETIMES}]", f"={name}_drawn[Standard error]"
        )
        for label, name in (("Survival approach", "times"), ("No copula, high rho", "sloane"))
    ]
    beside_simulation(sheet, "lifetimes_checked", rows, "0.00%")
    sheet.beside()
    _both_times(sheet, workings)
    axes: dict[str, Any] = {
        "x_label": "Copula's parameter",
        "y_label": _LIFETIMES,
        "x_axis": _SIGNED,
        "y_axis": _SIGNED,
    }
    survival = {_LIFETIMES: "lifetimes[On times]", "The parameter itself": "lifetimes[Parameter]"}
    sheet.chart("Figure 3: the survival approach", "lifetimes[Parameter]", survival, **axes)
    sheet.beside()
    sheet.chart("Figure 4: the threshold approach", "lifetimes[Parameter]", list(_CASES), **axes)
    sheet.chart(
        "Figure 7: calibrating the copula",
        "calibrated[Target]",
        [*_CASES, "On times"],
        x_label="Target survival time correlation",
        y_label="Copula's parameter",
        y_axis=_SIGNED,
    )


def _both_times(sheet: Sheet, workings: Sheet) -> None:
    workings.beside()
    workings.spill("draws", "One name's default times", f"=TL_APPROACH_TIMES({_POINTS}, seed)")
    survival, threshold = "draws[Survival approach]", "draws[Threshold approach]"
    sheet.chart(
        "Figure 2: one name's default time, on the same uniforms",
        survival,
        (),
        points=threshold,
        x_label="Survival approach (years)",
        y_label="Threshold approach (years)",
        x_axis={"min": 0},
    )
    mean, _, product = lifetime_moments()
    rows = [
        Simulated(label, exact, f"=AVERAGE({drawn})", f"=STDEV({drawn})/SQRT(ROWS({survival}))")
        for label, exact, drawn in (
            ("Mean, survival approach", mean, survival),
            ("Mean, threshold approach", mean, threshold),
            ("Mean product", product, f"{survival}*{threshold}"),
        )
    ]
    beside_simulation(sheet, "draws_checked", rows, "0.000", "Figure 2's points, beside integrals of equation 16")


def _bounds(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "Basket",
        Field("bound_names", "Names", 2, choices=range(2, 11)),
        Field("bound_correlation", "Correlation of the intensities", 0.0, "0%"),
        Field("interest_rate", "Interest rate", INTEREST_RATE, "0.00%"),
    )
    model = 'TL_MODEL("Squared Brownian", bound_correlation)'
    call = "=TL_BROWNIAN_FIRST_DEFAULT({}, bound_names, {})".format
    years, rates = Column(steps(0.5, 4, 0.5), "0.0"), Column(steps(0, 0.2, 0.04), "0%")
    figures = (
        ("at_maturity", "Paid at maturity", {"Years": years}, "interest_rate, at_maturity[Years]", ""),
        ("at_default", "Paid at default", {"Rate": rates}, "at_default[Rate]", ", "),
    )
    for name, paid, grid, arguments, no_maturity in figures:
        outer, inner = f"{name}_outer", f"{name}_inner"
        workings.spill(outer, f"{paid}: bounds on default times", call(model, arguments))
        workings.spill(inner, f"{paid}: bounds on thresholds", call(model, f'{arguments}{no_maturity}, "Thresholds"'))
        sources = (
            f"{outer}[{paid}, least]",
            f"{inner}[{paid}, least]",
            f"{outer}[{paid}]",
            f"{inner}[{paid}, most]",
            f"{outer}[{paid}, most]",
            f"{inner}[Standard error]",
        )
        headers = (*_BOUNDS, "Standard error")
        columns = {header: Column(f"={source}", "0.0000") for header, source in zip(headers, sources, strict=True)}
        sheet.table(name, paid + (", with no maturity" if no_maturity else ""), grid | columns)
        ordered = [f"{name}[{bound}]" for bound in _BOUNDS]
        crossing = ", ".join(
            f"{lower}-{higher}-errors_allowed*{name}[Standard error]" for lower, higher in pairwise(ordered)
        )
        sheet.book.check(f"{paid}: the price is within both pairs of bounds", f"=MAX(0, {crossing})", 1e-8)
    sheet.note(
        "Price has independent thresholds. The inner bounds hold for every copula of the thresholds on these "
        "intensities, and are simulated, with that standard error. The outer bounds hold for every model with these "
        "survival curves."
    )
    workings.spill("paid_drawn", "Simulated", call(simulated(model), "interest_rate, INDEX(at_maturity[Years], 2)"))
    rows = [
        Simulated(
            f"{paid}, to the second maturity",
            f"=INDEX(at_maturity_outer[{paid}], 2)",
            f"=paid_drawn[{paid}]",
            "=paid_drawn[Standard error]",
        )
        for _, paid, *_ in figures
    ]
    beside_simulation(sheet, "paid_checked", rows, "0.0000")
    sheet.beside()
    for title, x, x_label, y_axis in (
        ("Figure 5: paid at maturity", "at_maturity[Years]", "Maturity (years)", _UNIT),
        ("Figure 6: paid at default", "at_default[Rate]", "Interest rate", {"min": 0.6, "max": 1}),
    ):
        sheet.chart(title, x, _BOUNDS, x_label=x_label, y_label="Price of one unit", y_axis=y_axis)
