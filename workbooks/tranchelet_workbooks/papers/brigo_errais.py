"""Brigo and Errais (2005): Fiat and Ford, and the bridge from equity correlation to a copula's parameter."""

from tranchelet_workbooks.figures import brigo_errais as paper
from tranchelet_workbooks.figures.brigo_errais import DATES, FIRMS
from tranchelet_workbooks.figures.figure import explained
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template
from tranchelet_workbooks.papers.brigo_errais_matrix import matrix_sheet, table_9_sheet
from tranchelet_workbooks.papers.outcomes import ABOUT, PURPOSE, Row, compare, outcomes_sheet
from tranchelet_workbooks.papers.parts import (
    MARKET,
    WORKINGS,
    all_default,
    beside_simulation,
    cases,
    date_and_rate,
    simulated,
    simulation_inputs,
    steps,
)

_LAWS = {"True": "Exact", "Proposition 2": "Paper"}
_PERCENT = "0.000%"


@template(
    3, "brigo-errais", "Brigo and Errais (2005)", "Fiat and Ford, and the bridge from equity to copula correlation."
)
def brigo_errais(book: Book) -> None:
    book.about(
        "After Brigo and Errais (2005), A correlation bridge between structural models and reduced form models. "
        "Quotes holds its tables 1 and 2; Fiat and Ford have tables 3 to 7 beside ours. Their guards "
        "hold for the paper's quotes only. Start by changing the horizon on Bridge.",
        "The paper's proposition 2 is false, so Bridge shows the true law beside it. Equity and copula correlations "
        "turn out to be close, and neither law gives table 9's near doubling.",
        "The paper has no quotes for five of table 8's names. The curves on Table 8 are generated, not market data.",
        ABOUT,
    )
    outcomes = book.sheet("Outcomes", PURPOSE)
    quotes = book.sheet("Quotes", "Tables 1 and 2: the mid quotes, and the conventions that the paper leaves unstated.")
    firms = {
        name: book.sheet(
            name, "Tables {}, {} and 7: the intensity and first-passage calibrations.".format(*firm.tables)
        )
        for name, firm in FIRMS.items()
    }
    bridge = book.sheet("Bridge", "The copula parameter that gives Fiat and Ford their first-passage joint default.")
    matrix = book.sheet(
        "Table 8", "The paper's equity correlations carried across the bridge, on generated sample curves."
    )
    printed = book.sheet("Table 9", "The paper's copula correlations beside ours, with every name on Ford's curve.")
    workings = book.sheet("Workings", WORKINGS)
    _quotes(quotes, workings)
    for name, sheet in firms.items():
        _firm(sheet, workings, name)
    workings.beside()
    _bridge(bridge, workings)
    workings.beside()
    matrix_sheet(matrix, workings)
    table_9_sheet(printed, workings)
    outcomes_sheet(outcomes, "brigo-errais")
    book.probe("quotes[Spread (bp)]", 360, "fiat_hazards[Ours]")
    book.probe("horizon", "3Y", "bridge[True parameter]")


def _quotes(sheet: Sheet, workings: Sheet) -> None:
    rows = [
        (name, day, round(100 * spread, 1), firm.recovery / 100)
        for name, firm in FIRMS.items()
        for day, spread in zip(DATES, firm.spreads, strict=True)
    ]
    sheet.inputs(
        "quotes", "Tables 1 and 2: mid par spreads", [["Name", "Tenor", "Spread (bp)", "Recovery"], *map(list, rows)]
    )
    sheet.note(
        "The recoveries, the flat rate and ACT/360 are our assumptions: with them ours come near the printed tables. "
        "Maturities are rolled off weekends, as in tables 3 to 6."
    )
    sheet.beside()
    sheet.fields(
        "Market",
        *date_and_rate(paper.TODAY, paper.RATE),
        Field("paper_year", "Days in the paper's year", paper.PAPER_YEAR, choices=(360, 365)),
        Field("our_year", "Days in Tranchelet's year", paper.OUR_YEAR),
    )
    structural = Field("structural", "First passage", '=TL_MODEL("First passage", passage_keys, first_volatilities)')
    workings.fields("Handles", MARKET, structural)
    workings.options("passage_keys", "First passage", {"Correlation": "=equity_correlation", "Fit": "Quotes"})
    volatilities = [f"={name.lower()}_volatility*SQRT(our_year/paper_year)" for name in FIRMS]
    columns = {"Name": Column(list(FIRMS), fixed=True), "Volatility": Column(volatilities, _PERCENT)}
    workings.table("first_volatilities", "First volatilities, on our year", columns)
    workings.beside()


def _firm(sheet: Sheet, workings: Sheet, name: str) -> None:
    firm, key = FIRMS[name], name.lower()
    sheet.fields("Input", Field(f"{key}_volatility", "First volatility", firm.volatilities[0] / 100, _PERCENT))
    workings.spill(f"{key}_curve", f"{name}: hazard curve", f'=TL_CURVE(market, "{name}")')
    workings.spill(f"{key}_barrier", f"{name}: first passage", f'=TL_BARRIER_CURVE(market, structural, "{name}")')
    years = Column(f"=({key}_hazards[Date]-valuation_date)/paper_year", "0.000")
    volatilities = Column([each / 100 for each in firm.volatilities], _PERCENT, fixed=True)
    ours = Column(f"={key}_barrier[Volatility]*SQRT(paper_year/our_year)", _PERCENT)
    workings.table(f"{key}_calibrated", f"{name}: our volatilities, on the paper's year", {"Volatility": ours})
    pieces = {"Years": years, "Volatility": volatilities}
    workings.table(f"{key}_pieces", f"{name}: the printed volatilities", pieces)
    closed = f"=TL_BARRIER_SURVIVAL({key}_level[Printed], {key}_pieces)"
    workings.spill(f"{key}_closed", f"{name}: equation 6", closed)

    first, second = (f"Table {number}" for number in firm.tables)
    tables = {
        "hazards": (f"{first}: intensity", firm.targets(firm.intensities), "curve[Hazard], {})*paper_year/our_year"),
        "alive": (f"{first}: survival", firm.targets(firm.intensity_survival), "curve[Survival], {})"),
        "volatilities": (f"{second}: volatility", firm.targets(firm.volatilities), "calibrated[Volatility], {})"),
        "passage": (f"{second}: survival", firm.targets(firm.structural_survival), "barrier[Survival], {})"),
        "formula": (f"{second}: survival by eq. 6, from the printed inputs", firm.by_formula, "closed[Survival], {})"),
    }
    sheet.note(explained(firm.barrier_target.printed, "The first volatility is an input, so it is no figure."))
    for table, (title, targets, source) in tables.items():
        rows = [
            Row(day, target, f"=INDEX({key}_{source.format(row)}")
            for row, (day, target) in enumerate(zip(DATES, targets, strict=True), 1)
            if row > 1 or table != "volatilities"
        ]
        compare(sheet, f"{key}_{table}", title, rows, "0.0000%", "Date", noted=table == "formula")
    barrier = Row("Barrier", firm.barrier_target, f"=INDEX({key}_barrier[Barrier], 1)")
    compare(
        sheet, f"{key}_level", "Table 7: barrier, as a share of the firm's value", [barrier], "0.0000000", noted=False
    )
    sheet.beside()
    for table, y_label, printed_column, our_column in (
        ("hazards", "Intensity a year", f"{key}_hazards[Printed]", f"{key}_hazards[Ours]"),
        ("volatilities", "Volatility", f"{key}_pieces[Volatility]", f"{key}_calibrated[Volatility]"),
    ):
        _steps(sheet, workings, f"{key}_{table}_steps", tables[table][0], y_label, printed_column, our_column)


def _steps(sheet: Sheet, workings: Sheet, name: str, title: str, y_label: str, printed: str, ours: str) -> None:
    """Each value holds from the date before it to its own, so ours has a point at both."""
    ends, pieces = f"{name.partition('_')[0]}_pieces[Years]", range(1, len(DATES) + 1)
    years = [f"=INDEX({ends}, {end})" if end else 0 for piece in pieces for end in (piece - 1, piece)]
    columns = {
        "Years": Column(years, "0.000", fixed=True),
        **{
            label: Column([f"=INDEX({column}, {piece})" for piece in pieces for _ in range(2)], _PERCENT)
            for label, column in (("Printed", printed), ("Ours", ours))
        },
    }
    workings.table(name, f"{sheet.name}: {y_label.lower()}, as steps", columns)
    sheet.chart(title, f"{name}[Years]", ["Ours"], points=["Printed"], y_label=y_label, y_axis={"min": 0})


def _bridge(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "Fiat and Ford as calibrated",
        Field("horizon", "Horizon", "5Y", choices=("1Y", "3Y", "5Y", "7Y", "10Y")),
        Field("equity_correlation", "Equity correlation", 0.5, "0%"),
    )
    pair = '=TL_BRIDGE(market, structural, "Fiat", "Ford", horizon'
    column = cases(workings, "crossing", "The bridge", pair + ', bridge[Equity correlation], "Gaussian", "{}")', _LAWS)
    fiat, ford = "crossing_1[Probability a]", "crossing_1[Probability b]"
    columns = {
        "Equity correlation": Column([*steps(0, 0.7, 0.1), 0.85, 1], "0%"),
        **{f"{label} parameter": each for label, each in column("Parameter", "0.00%").items()},
        **{f"{label} joint default": each for label, each in column("Joint default", _PERCENT).items()},
        "Fréchet bound": Column(f"=IF({fiat}<{ford}, {fiat}, {ford})", _PERCENT),
    }
    sheet.table("bridge", "The Gaussian copula's parameter, and the joint default behind it", columns)
    sheet.note("A blank is where proposition 2 passes the Fréchet bound, which no joint default can.")
    sheet.book.check(
        "The true joint default keeps to the Fréchet bound",
        "=MAX(0, bridge[True joint default]-bridge[Fréchet bound])",
        1e-9,
    )

    workings.spill("pair_exact", "At the equity correlation", f"{pair})")
    call = f"=TL_ALL_OR_NONE(first_volatilities, market, {simulated('structural')}, horizon)"
    workings.spill("pair_drawn", "The same, simulated", call)
    simulation_inputs(sheet, 100_000, paper.ERRORS_ALLOWED)
    joint = all_default("True joint default", "=pair_exact[Joint default]", "pair_drawn")
    beside_simulation(sheet, "bridge_checked", [joint])
    sheet.beside()
    across, whole = "bridge[Equity correlation]", {"min": 0, "max": 1}
    parameters = {label: f"bridge[{label} parameter]" for label in _LAWS} | {"No change": across}
    sheet.chart("The bridge", across, parameters, y_label="Gaussian copula's parameter", x_axis=whole, y_axis=whole)
    joints = {label: f"bridge[{label} joint default]" for label in _LAWS} | {"Fréchet bound": "bridge[Fréchet bound]"}
    sheet.chart("Joint default", across, joints, y_label="Probability that both default", x_axis=whole)
    sheet.beside()
    _recomputed(sheet, workings)


def _recomputed(sheet: Sheet, workings: Sheet) -> None:
    """At constant volatilities the true law has a series, which was summed separately."""
    workings.beside()
    workings.fields("Printed survival", Field("flat_years", "Taken to be at year", 5))
    hazards = [f"=-LN(INDEX({name.lower()}_passage[Printed], 3))/flat_years" for name in FIRMS]
    recoveries = [f'=VLOOKUP("{name}", quotes, 4, FALSE)' for name in FIRMS]
    workings.table(
        "flat_quotes",
        "Flat curves",
        {"Name": Column(list(FIRMS), fixed=True), "Hazard": hazards, "Recovery": recoveries},
    )
    workings.table("tried", "Recomputed at", {"Correlation": Column(list(paper.RECOMPUTED), "0.0000%", fixed=True)})
    workings.options("flat_keys", "Constant volatilities", {"Correlation": 0, "Fit": "Horizon"})
    pair = 'TL_MARKET(valuation_date, interest_rate, flat_quotes), TL_MODEL("First passage", flat_keys), "Fiat", "Ford"'
    call = f'=TL_BRIDGE({pair}, flat_years&"Y", tried[Correlation], "Gaussian", "{{}}")'
    workings.beside()
    cases(workings, "constant", "Constant volatilities", call, _LAWS)
    targets = {"Joint default": paper.JOINT_DEFAULT, "Parameter": paper.PARAMETER}
    figures = []
    for law, label in enumerate(_LAWS, 1):
        for at, (header, target) in enumerate(targets.items(), 2 * law - 2):
            for row, (correlation, values) in enumerate(paper.RECOMPUTED.items(), 1):
                if values[at] is not None:
                    what, ours = f"{label}, {header.lower()} at {correlation:.1%}", f"constant_{law}[{header}]"
                    figures.append(Row(what, target._replace(expected=values[at]), f"=INDEX({ours}, {row})"))
    compare(sheet, "recomputed", "Beside a recomputation", figures, "0.0000000")
