"""Chapter 3: the risk-minimising hedge of a small basket."""

from tranchelet_workbooks.figures.thesis import FIVE_NAMES
from tranchelet_workbooks.figures.thesis_methods import HAZARDS, HEDGE, RECOVERIES, SMALL_MODEL, VOLATILITY
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import PERCENT, Backing, market_of, shock_model

_HEDGES = ("Risk-minimising", "Spread delta", "Jump to default")
_MONEY = "#,##0"


def hedges(sheet: Sheet, backing: Backing) -> None:
    _inputs(sheet, backing)
    sheet.beside()
    sheet.spill(
        "hedge",
        "CDS notional to sell on each name",
        "=TL_MINIMISING_HEDGE(basket_trade, basket_market, basket_model, volatility, dynamics)",
    )
    formula = "=TL_HEDGED_VARIANCE(basket_trade, basket_market, basket_model, volatility, simulation)"
    shares = dict.fromkeys(("Share", "Share standard error"), "0.0%")
    backing.spill("variances", "Chapter 3: simulated variance", formula, shares)
    columns = {
        "Strategy": "=variances[Strategy]",
        "Standard deviation": Column("=variances[Standard deviation]", _MONEY),
        "Share of variance": Column("=variances[Share]", "0.0%"),
        "Its standard error": Column("=variances[Share standard error]", "0.0%"),
    }
    sheet.table("left", "Risk left over the holding period, simulated", columns)
    _closed_form(sheet, backing)
    sheet.beside()
    sheet.chart("Three hedges", "hedge[Name]", _HEDGES, kind="column", y_label="CDS notional")
    sheet.chart("Variance left by each", "left[Strategy]", "left[Share of variance]", kind="column")
    least = "=INDEX(left[Share of variance], ROWS(left[Strategy]))=MIN(left[Share of variance])"
    sheet.book.check("The risk-minimising hedge leaves the least variance", least)


def _inputs(sheet: Sheet, backing: Backing) -> None:
    world, beta = SMALL_MODEL.drivers
    sheet.fields(
        "Basket bought",
        Field("basket_rank", "Rank", 1, choices=range(1, len(FIVE_NAMES) + 1)),
        Field("volatility", "Volatility of intensities", VOLATILITY, "0%"),
        Field("small_world", "World intensity", world.intensity, PERCENT),
        Field("small_beta", "Beta intensity", beta.intensity, PERCENT),
        Field("small_loading", "Beta loading", beta.loading),
    )
    sheet.options("basket_terms", "Its terms", {"Notional": 1e7, "Schedule": "=INDEX(terms, 1, 2)"})
    sheet.fields("Spread moves", Field("spread_correlation", "Spread correlation", 0, "0%"), name="dynamics")
    sheet.fields(
        "Simulation",
        Field("", "Holding period", "1M", choices=("1D", "1W", "1M", "3M")),
        Field("", "Paths", 500),
        Field("", "Seed", 0),
        Field("", "Spread correlation", "=spread_correlation", "0%"),
        name="simulation",
    )
    names = {"Name": Column(FIVE_NAMES, fixed=True)}
    sheet.table("basket", "Generated names", names | {"Hazard": HAZARDS.tolist(), "Recovery": RECOVERIES})
    drivers = {
        "Driver": Column([world.name, beta.name], fixed=True),
        "Intensity": Column(["=small_world", "=small_beta"], PERCENT),
        "Loading": [1, "=small_loading"],
    }
    backing.pool("small_drivers", "Chapter 3: drivers", drivers)
    notes = {"Hazard": "=basket[Hazard]", "Recovery": Column([0] * len(FIVE_NAMES), fixed=True)}
    backing.market.table("bonds", "The names with no recovery", names | notes)
    backing.market.options("note_terms", "The note", {"Schedule": "Plain", "Notional": 1})
    backing.market.options("bond_terms", "Its bonds", {"Hedge coupon (bp)": 0})
    backing.handles.fields(
        "Chapter 3",
        Field("basket_market", "Five names", market_of("basket")),
        Field("basket_model", "Their shocks", f"={shock_model('small_drivers')}"),
        Field("basket_trade", "Basket", "=TL_NTD(basket, basket_rank, horizon, , basket_terms)"),
        Field("bond_market", "With no rates or recoveries", "=TL_MARKET(valuation_date, 0, bonds)"),
        Field("note_trade", "First-to-default note", "=TL_FTD(bonds, horizon, , note_terms)"),
    )


def _closed_form(sheet: Sheet, backing: Backing) -> None:
    """Section 3.7's system. With equal loadings its matrix is a diagonal plus a constant, so it solves by hand."""
    formula = "=TL_MINIMISING_HEDGE(note_trade, bond_market, basket_model, volatility, bond_terms)"
    backing.spill("note_hedge", "Chapter 3: the note's hedge", formula, "0.0000")
    rates = "small_world+beta_first+SUM(system[Own])"
    backing.workings.fields(
        "Its closed form",
        Field("spread_variance", "Horizon times volatility, squared", "=(years*volatility)^2"),
        Field("beta_first", "Rate of first defaults by beta", "=small_beta*(1-(1-small_loading)^ROWS(basket[Name]))"),
        Field("beta_each", "Rate of each name's by beta", "=small_beta*small_loading"),
        Field("joint_rate", "Rate of a pair's joint default", "=small_world+beta_each*small_loading"),
        Field("note_value", "Value of the note", f"=EXP(-years*({rates}))"),
        Field("constant", "The matrix's constant", "=spread_variance*(small_world^2+beta_each^2)+joint_rate"),
        Field(
            "shared",
            "Its part of each equation",
            "=constant*SUM(system[Right side]/system[Diagonal])/(1+constant*SUM(1/system[Diagonal]))",
        ),
    )
    system = {
        "Hazard": "=basket[Hazard]",
        "Own": "=[@Hazard]-small_world-beta_each",
        "Diagonal": "=spread_variance*[@Own]^2+[@Hazard]-joint_rate",
        "Right side": "=note_value*([@Hazard]+spread_variance*(small_world^2+beta_each*beta_first+[@Own]^2))",
        "Bonds": "=([@Right side]-shared)/[@Diagonal]*EXP(years*[@Hazard])",
    }
    backing.workings.table("system", "Its equations", system)
    rows = [
        Row(name, HEDGE, f"=INDEX(note_hedge[Risk-minimising], {row})", f"=INDEX(system[Bonds], {row})")
        for row, name in enumerate(FIVE_NAMES, 1)
    ]
    compare(sheet, "note_figures", "Section 3.7: bonds that hedge a first-to-default note", rows, "0.000000", "Name")
