"""CDO-squared structuring: pools, their overlap, the capital structure, and one trade's risk and range of prices."""

from itertools import pairwise

from tranchelet_addin.tables.cells import Rows
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import (
    COLUMNS,
    GENERATED,
    MARKET,
    PASTE,
    ROWS,
    SWITCH,
    looked_up,
    quotes_sheet,
    terms,
)
from tranchelet_workbooks.desk.factor import FACTOR_HANDLES, factor_sheets, factor_workings
from tranchelet_workbooks.desk.model_range import models_sheet, models_workings
from tranchelet_workbooks.desk.solver import solver
from tranchelet_workbooks.desk.summary import pool_fields, summary_sheet
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, mirror, template

_NAMES, _POOL_SIZE = 50, 20
_STARTS = {"A": 0, "B": 8, "C": 14, "D": 24, "E": 36}  # the first name of each sample pool
_MORE_POOLS = 12 - len(_STARTS)
_POINTS, _MORE_TRANCHES = (0, 0.2, 0.4, 0.6, 0.8, 1), 3
_MODELS = ("Gaussian", "Stochastic recovery", "Implied factor")
_ON = "trade_market, model"


@template(
    8, "cdo-squared", "CDO-squared structuring", "Pools, overlap, capital structure, and a trade under each model."
)
def cdo_squared(book: Book) -> None:
    book.about(
        "Set the date on Market, and paste your quotes on Quotes and up to twelve inner pools on Pools. Cut the "
        "tranches and choose the model on Structure. For the implied factor, paste an index on Index and its tranches "
        "on Run. Summary is the page to print.",
        "Prices are simulated, with their standard errors beside them. Every edit simulates again: for a run of edits, "
        "turn off Risk and the slow models, or set Excel to calculate manually.",
        GENERATED,
    )
    _summary(book)
    quotes_sheet(book, _NAMES, held_by=["pools_read", "index_pool_read"], sectors=True)
    _pools(book)
    structure = _structure(book)
    _risk(book)
    factor_sheets(book, _NAMES, _MORE_TRANCHES)
    models_sheet(book)
    solver(structure, _workings(book), _ON, _trade, ["Attach", "Detach", "Coupon"], "Par spread (bp)")
    _capital(structure)
    _full_tables(book)
    factor_workings(book, _MORE_TRANCHES)
    models_workings(book)
    book.remark("Trade", "=trade")
    book.probe("outer[Detach]", 0.15, "capital[Par spread (bp)]")
    book.probe("t_degrees", 4, "student_t_price")


def _trade(attach: str = "attach", detach: str = "detach", coupon: str = "coupon") -> str:
    return f"TL_CDO_SQUARED(pools_handle, inner, {attach}, {detach}, maturity, {coupon}, terms)"


def _summary(book: Book) -> None:
    own = (
        Field("", "Attach", "=attach"),
        Field("", "Detach", "=detach"),
        Field("", "Inner tranches", "=COUNTA(inner[Pool])"),
        Field("", "Mean overlap", "=mean_overlap", "0.0%"),
        *pool_fields("pools_read"),
    )
    correlation = f'=IF(model_name="{_MODELS[2]}", factor_correlation, correlation)'
    model = Field("", "Model", "=model_name"), Field("", "Correlation", correlation), Field("", "Paths", "=paths")
    error = looked_up("price", "Standard error (bp)")
    errors = [f"{measure} standard error" for measure in ("CS01", "Spread gamma", "Correlation sensitivity")]
    jumps = "name_risk[Jump to default]"
    summary_sheet(book, "CDO-squared", own, model, jumps, more=[error], more_risk=errors, when="risk_on")


def _pools(book: Book) -> None:
    sheet = book.sheet("Pools", "Paste Name and a column of notionals for each pool; or Pool, Name and Notional.")
    names, sizes = samples.names(_NAMES), samples.notionals(_NAMES)
    rows: Rows = [["Name", *_STARTS]]
    rows += [
        [name, *(size if (at - start) % _NAMES < _POOL_SIZE else None for start in _STARTS.values())]
        for at, (name, size) in enumerate(zip(names, sizes, strict=True))
    ]
    formats = dict.fromkeys(["Realised recovery", "Fixed recovery"], "0.00%") | dict.fromkeys(_STARTS, "General")
    sheet.spill(
        "pools_read", "As read", "=TL_SHOW(pools_handle)", formats=formats, room=ROWS - _NAMES, wider=_MORE_POOLS
    )
    sheet.beside()
    sheet.paste("pools", PASTE, rows, rows=3 * ROWS, columns=COLUMNS, of_names=True, needs="the inner pools")
    book.remark("Pools", "=pools_handle")

    sheet = book.sheet("Overlap", "The share of each row's notional that is on each column's names.")
    sheet.fields(
        "In all",
        Field("pool_count", "Pools", "=ROWS(overlap)-1"),
        Field("mean_overlap", "Mean overlap", "=(SUM(overlap)-pool_count)/MAX(1, pool_count*(pool_count-1))", "0.0%"),
    )
    sheet.spill("overlap", "Overlap", "=TL_OVERLAP(pools_handle)", formats="0%", room=_MORE_POOLS, wider=_MORE_POOLS)


def _structure(book: Book) -> Sheet:
    sheet = book.sheet("Structure", "The trade, its inner tranches, and the whole capital structure.")
    terms(sheet, Field("attach", "Attach", 0.4), Field("detach", "Detach", 0.6))
    sheet.fields(
        "Model",
        Field("model_name", "Model", _MODELS[0], choices=_MODELS),
        Field("correlation", "Correlation", 0.3),
        Field("paths", "Paths", 20_000),
        Field("seed", "Seed", 1),
    )
    chosen = "=OR({})".format(", ".join(f'model_name="{each}"' for each in _MODELS))
    book.check(f"The model on Structure is one of {', '.join(_MODELS)}", chosen)
    return sheet


def _capital(sheet: Sheet) -> None:
    sheet.beside()
    inner: Rows = [["Pool", "Attach", "Detach"], *([pool, 0.06, 0.12] for pool in _STARTS)]
    sheet.inputs("inner", "Inner tranches", inner, room=_MORE_POOLS, choices={"Pool": "overlap[Pool]"})
    outer: Rows = [["Attach", "Detach"], *map(list, pairwise(_POINTS))]
    sheet.inputs("outer", "Outer, as shares of the inner widths", outer, room=_MORE_TRANCHES)
    sheet.beside()
    fields = ("Pool", "Par spread (bp)", "Risky annuity", "Expected loss")
    sheet.view("alone", "The inner tranches alone, without simulation", "inner_trades", fields)
    shown = ("Trade", "Par spread (bp)", "Standard error (bp)", "Expected loss", "Upfront", "PV")
    sheet.view("capital", "Capital structure", "capital_prices", shown, room=_MORE_TRANCHES)
    spreads, label = "capital[Par spread (bp)]", "Outer attachment point"
    sheet.chart("Par spread by seniority", "outer[Attach]", (), points=spreads, x_label=label)


def _risk(book: Book) -> None:
    sheet = book.sheet("Risk", "The trade's risk to each name, in currency. A positive Delta is protection to sell.")
    sheet.fields("Simulated on the price's paths", Field("risk_on", "Risk", True, choices=SWITCH))
    sheet.chart(
        "Each name's risk", "name_risk[CS01]", (), points="name_risk[Jump to default]", y_label="Jump to default"
    )
    sheet.beside()
    measures = ("CS01", "Delta", "Jump to default", "Recovery sensitivity")
    columns = {header: f'=IF(risk_on, by_name[{header}], "")' for header in ("Name", *measures)}
    columns |= {
        f"{header} standard error": f'=IF(risk_on, by_name[{header} standard error], "")' for header in measures[:3]
    }
    sheet.table("name_risk", "By name", columns, room=ROWS - _NAMES)


def _workings(book: Book) -> Sheet:
    sheet = book.sheet("Workings", "Handles, and the tables that the other sheets read.")
    is_factor, recovery = f'model_name="{_MODELS[2]}"', "TL_STOCHASTIC_RECOVERY(correlation)"
    sheet.fields(
        "Handles",
        MARKET,
        Field("pools_handle", "Pools", "=TL_POOLS(pools, defaults, market_options)"),
        *FACTOR_HANDLES,
        Field("trade_market", "Curves for pricing", f"=IF({is_factor}, factor_market, market)"),
        Field("copula", "Copula", f'=IF({is_factor}, factor, IF(model_name="{_MODELS[1]}", {recovery}, correlation))'),
        Field("model", "Model", "=TL_SIMULATION(copula, paths, seed)"),
        Field("trade", "Trade", f"={_trade()}"),
        Field("whole_trade", "All inner tranches", f"={_trade('0', '1')}"),
    )
    book.check(
        "The implied factor, if it is the model, has a run",
        f"=OR(has_run, NOT({is_factor}))",
        because='="The model is the implied factor, and Run is empty. Paste a run, or choose another model."',
        first=True,
    )
    sheet.price("price", "Price", f"trade, {_ON}")
    risk = f'=IF(risk_on, TL_TRADE_RISK(trade, {_ON}), "")'
    sheet.spill("risk", "Risk", risk, headers=("Field", "Value"), room=3)
    sheet.price("whole", "All the inner tranches, simulated", f"whole_trade, {_ON}")
    weights = "inner_trades[Width], inner_trades[Risky annuity]"
    exact = f"SUMPRODUCT({weights}, inner_trades[Par spread (bp)])/SUMPRODUCT({weights})"
    simulated, error = (f'VLOOKUP("{field} (bp)", whole, 2, FALSE)' for field in ("Par spread", "Standard error"))
    label = "The simulated 0-100% has the inner tranches' exact spread (standard errors)"
    book.check(label, f"=({simulated}-{exact})/{error}", 4)
    return sheet


def _full_tables(book: Book) -> None:
    sheet = book.sheet("Tranches", "The inner and the outer tranches, with every field of the outer.")
    column = "INDEX(pools_read, 0, MATCH([@Pool], INDEX(pools_read, 1, 0), 0))"
    tranche = "=TL_TRANCHE(TL_INNER_POOL(pools_handle, [@Pool]), [@Attach], [@Detach], maturity, coupon, terms)"
    inner = {
        **{header: mirror(f"inner[{header}]") for header in ("Pool", "Attach", "Detach")},
        "Trade": tranche,
        "Width": Column(f"=SUM({column})*([@Detach]-[@Attach])", "#,##0.00"),
        **dict.fromkeys(
            ["Par spread (bp)", "Risky annuity", "Expected loss"], "=TL_PRICE([@Trade], trade_market, copula, [#])"
        ),
    }
    sheet.table("inner_trades", "Inner tranches", inner)
    sheet.beside()
    points = {header: mirror(f"outer[{header}]") for header in ("Attach", "Detach")}
    sheet.table("outer_trades", "Outer tranches", points | {"Trade": f"={_trade('[@Attach]', '[@Detach]')}"})
    sheet.beside()
    sheet.spill("capital_prices", "Their prices", f"=TL_PRICE_ALL(outer_trades[Trade], {_ON})", room=_MORE_TRANCHES)
    by_name = f'=IF(risk_on, TL_RISK(trade, {_ON}), "")'
    book.sheet("Risk workings", "Every column of the risk by name.").spill(
        "by_name", "Risk", by_name, room=ROWS - _NAMES
    )
