"""Luciano (2007): Merton firms joined by copulas, and the factor forms of structural and intensity models."""

from tranchelet_addin.books.sample import RATE, VALUATION_DATE
from tranchelet_workbooks.figures.luciano import CORRELATION, DEGREES, DISPERSION, ERRORS_ALLOWED
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template
from tranchelet_workbooks.papers.luciano_gamma import (
    FIRMS,
    calibration_sheet,
    given_factor,
    joint_default_sheet,
    sample_spreads,
)
from tranchelet_workbooks.papers.outcomes import ABOUT, PURPOSE, outcomes_sheet
from tranchelet_workbooks.papers.parts import (
    MARKET,
    WORKINGS,
    beside_simulation,
    cases,
    date_and_rate,
    horizon_cases,
    simulation_inputs,
    steps,
)

_COPULAS = {"Independent": "0", "Gaussian": "correlation", "Student t": "student"}


@template(
    2, "luciano", "Luciano (2007)", "Merton under Gaussian and t copulas, factor forms, and variance gamma firms."
)
def luciano(book: Book) -> None:
    book.about(
        "After Luciano (2007), Copula-based default dependence modelling: where do we stand? The paper prints no "
        "figures, so its equations stand beside the same sums worked in cells, and beside simulation.",
        "The firms and their quotes are generated. They are not market data. The sheets are laid out for three firms. "
        "Start by changing a copula on Firms.",
        ABOUT,
    )
    outcomes = book.sheet("Outcomes", PURPOSE)
    firms = book.sheet(
        "Firms", "Three generated firms, their generated quotes, and the inputs that every sheet shares."
    )
    merton = book.sheet("Merton", "Equations 11 to 17: each firm's default, and joint default under two copulas.")
    factors = book.sheet("Factor forms", "Equations 38 to 49: given a common factor, names default independently.")
    calibration = book.sheet("Variance gamma", "Firms on one gamma clock, fitted to the CDS curves.")
    joint = book.sheet("Joint default", "Equations 57 to 62: the fitted firms' default given the clock, and together.")
    workings = book.sheet("Workings", WORKINGS)
    _firms(firms, workings)
    _merton(merton, workings)
    _factor_forms(factors, workings)
    calibration_sheet(calibration, workings)
    joint_default_sheet(joint, workings)
    outcomes_sheet(outcomes, "luciano")
    book.probe("firms[Leverage]", 0.48, "together[Student t]")
    book.probe("quotes[5Y]", 200, "fitted[Drift]")


def _firms(sheet: Sheet, workings: Sheet) -> None:
    sheet.inputs("firms", "Debt over assets, and asset volatility", [row[:3] for row in FIRMS], formats="0.0%")
    sheet.inputs("quotes", "Par spreads (bp)", sample_spreads())
    sheet.note("The quotes were generated from these firms under variance gamma, and rounded.")
    sheet.beside()
    sheet.fields(
        "Market",
        *date_and_rate(VALUATION_DATE, RATE),
        Field("horizon_years", "Horizon (years)", 5, choices=range(1, 11)),
    )
    degrees = Field("", "Degrees of freedom", DEGREES)
    sheet.fields("Copulas", Field("correlation", "Correlation", CORRELATION), degrees, name="student_keys")
    simulation_inputs(sheet, 100_000, ERRORS_ALLOWED)
    workings.fields(
        "Handles",
        Field("horizon", "Horizon", '=horizon_years&"Y"'),
        MARKET,
        Field("student", "Student t", '=TL_MODEL("Student t", student_keys)'),
        Field("merton", "Merton", '=TL_MODEL("Merton", correlation, firms)'),
        Field("gamma_model", "Variance gamma", "=TL_VARIANCE_GAMMA(firms, market, firms, fit_keys)"),
    )


def _merton(sheet: Sheet, workings: Sheet) -> None:
    workings.beside()
    workings.spill("at_maturity", "Merton", "=TL_FIRM_DEFAULT(merton, market, horizon)")
    call = '=TL_FIRM_DEFAULT(TL_MODEL("Black-Cox", correlation, firms), market, horizon)'
    workings.spill("at_barrier", "Black-Cox", call)
    growth = "(interest_rate-firms[Volatility]^2/2)*horizon_years"
    columns = {
        "Name": "=firms[Name]",
        "Distance (eq. 12)": Column(f"=({growth}-LN(firms[Leverage]))/firms[Volatility]/SQRT(horizon_years)", "0.000"),
        "Equation 11": Column("=NORMSDIST(-[@Distance (eq. 12)])", "0.000%"),
        "Merton": Column("=at_maturity[Default probability]", "0.000%"),
        "Black-Cox": Column("=at_barrier[Default probability]", "0.000%"),
    }
    sheet.table("alone", "Default by the horizon", columns)
    sheet.note(
        "Merton looks at the assets on the horizon only, against a fixed debt. Black-Cox (eq. 20) looks at all times, "
        "against a barrier that starts at the debt and grows at the interest rate."
    )
    sheet.book.check("Merton's probabilities are equation 11", "=MAX(ABS(alone[Merton]-alone[Equation 11]))", 1e-12)

    workings.beside()
    models = {label: f'TL_MODEL("Merton", {copula}, firms)' for label, copula in _COPULAS.items()}
    column = cases(workings, "merton", "Merton", '=TL_ALL_OR_NONE(firms, market, {}, together[Years]&"Y")', models)
    by_year = {"Years": steps(1, 10, 1), **column("All default", "0.0000%")}
    sheet.table("together", "All three are in default (eq. 13 and 17)", by_year)
    both = {
        label: Column(f"=TL_COPULA({copula}, tails[Probability], tails[Probability])/tails[Probability]", "0.00%")
        for label, copula in _COPULAS.items()
    }
    chances = Column([1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3], "0.00%")
    sheet.table("tails", "A second default given a first, for equal firms", {"Probability": chances, **both})
    workings.beside()
    rows = horizon_cases(workings, "merton", {label: models[label] for label in ("Gaussian", "Student t")})
    beside_simulation(sheet, "merton_checked", rows)
    sheet.beside()
    sheet.chart("Joint default", "together[Years]", y_label="Probability that all default")
    sheet.chart(
        "Rare defaults stay dependent under Student t",
        "tails[Probability]",
        x_label="Each firm's default probability",
        y_label="Second default given the first",
        x_axis={"log_base": 10, "num_format": "0.00%", "crossing": "min"},
    )


def _factor_forms(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "Stochastic intensities",
        Field("dispersion", "Dispersion", DISPERSION, "0.00"),
        Field("", "Intensity correlation", "=correlation", "0.00%"),
        name="intensity_keys",
    )
    sheet.fields(
        "Clayton thresholds",
        Field("", "Theta", 1.0, "0.00"),
        Field("", "Survival copula", True, choices=(True, False)),
        name="clayton_keys",
    )
    workings.beside()
    keys = {
        "Dispersion": "=dispersion",
        "Intensity correlation": "=correlation",
        "Copula": '=TL_MODEL("Clayton", clayton_keys)',
    }
    workings.options("frailty_keys", "With dependent thresholds", keys)
    models = {
        "Merton (eq. 41)": "merton",
        "Intensity (eq. 43)": "correlation",
        "Stochastic (eq. 46)": 'TL_MODEL("Factor intensity", intensity_keys)',
    }
    workings.beside()
    names = range(1, len(FIRMS))
    for form, (label, model) in enumerate(models.items(), 1):
        cases(workings, f"form_{form}", label, given_factor(model, "given[Factor]"), {f"firm {n}": n for n in names})
        workings.beside()
    given = "form_{}_{}[Default probability]".format
    columns = {
        "Factor": Column(steps(-6, 6, 0.25), "0.00", fixed=True),
        "Weight": Column("=EXP(-(given[Factor]^2)/2)/SUM(EXP(-(given[Factor]^2)/2))", "0.0000%"),
        **{label: Column(f"={given(form, 1)}", "0.000%") for form, label in enumerate(models, 1)},
    }
    sheet.table("given", "The first firm's default by the horizon, given the factor", columns)
    sheet.beside()
    sheet.chart(
        "Default given the factor",
        "given[Factor]",
        list(models),
        y_label="Default probability",
        x_axis={"min": -6, "max": 6},
        y_axis={"max": 1},
    )

    frail = {"Clayton thresholds (eq. 67)": 'TL_MODEL("Factor intensity", frailty_keys)'}
    rows = horizon_cases(workings, "forms", models | frail)
    on_curve = "=1-TL_SURVIVAL(market, INDEX(firms[Name], 1), horizon)"
    forms = range(1, len(models) + 1)
    sums: dict[str, list[str | float]] = {
        "First firm": ["=INDEX(alone[Merton], 1)", on_curve, on_curve],
        "Summed (eq. 38)": [f"=SUMPRODUCT(given[Weight], {given(form, 1)})" for form in forms],
        "All three": [row.exact for row in rows[: len(models)]],
        "Summed (eq. 39)": [
            f"=SUMPRODUCT(given[Weight], {', '.join(given(form, firm) for firm in names)})" for form in forms
        ],
    }
    columns = {
        "Form": Column(list(models), fixed=True),
        **{key: Column(cells, "0.0000%") for key, cells in sums.items()},
    }
    sheet.table("summed", "Default probabilities, beside sums over the factor worked in cells", columns)
    for label, ours, equation in (("each firm's default", "First firm", 38), ("joint default", "All three", 39)):
        gap = f"=MAX(ABS(summed[{ours}]-summed[Summed (eq. {equation})]))"
        sheet.book.check(f"The factor forms sum to {label}", gap, 1e-6)
    beside_simulation(sheet, "forms_checked", rows)
