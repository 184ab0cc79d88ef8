"""Index tranches and bespokes: a dealer's run, its skew, and a mapped bespoke with its hedges and P&L."""

from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import (
    GENERATED,
    MARKET,
    ROWS,
    TENORS,
    pool,
    pool_sheet,
    price_fields,
    quotes_sheet,
    terms,
    warning,
)
from tranchelet_workbooks.desk.explain import explain_sheets, explain_workings, if_explained
from tranchelet_workbooks.desk.index import MOST_QUOTES, index_pool, index_sheet, level_table, markets, run_area
from tranchelet_workbooks.desk.skew import skew_sheets, skew_workings
from tranchelet_workbooks.desk.solver import solver
from tranchelet_workbooks.desk.summary import pool_fields, summary_sheet
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template

_INDEX, _BESPOKE = 125, 40
_MAPPINGS = ("None", "At the money", "Tranche loss proportion")
_SPREAD_SHIFTS, _SKEW_SHIFTS, _MOST_SHIFTS = [-10, 0, 25], [-0.05, 0, 0.05], 7


@template(
    7, "tranches", "Index tranches and bespokes", "The skew from a dealer's run, a mapped bespoke and its hedges."
)
def tranches(book: Book) -> None:
    book.about(
        "Set the date on Market. Paste single-name quotes on Quotes, the index's names on Index, a dealer's run on Run "
        "and the bespoke's names on Pool; then give its terms on Bespoke. Summary is the page to print.",
        "The names' curves are scaled to the index; the skew is implied on them, and mapped to the bespoke. Mapping by "
        "tranche loss proportion is slower, and interpolating in expected loss far slower.",
        GENERATED,
    )
    _summary(book)
    quotes_sheet(book, _INDEX, held_by=["index_pool_read", "bespoke_pool_read"])
    index_sheet(book, _INDEX)
    skew_sheets(book, samples.run(samples.INDEX_RUN, 69.53))
    held = zip(samples.names(_INDEX)[::3], samples.notionals(_BESPOKE), strict=False)
    purpose = "Paste the bespoke's names, with any notionals. Every name needs quotes."
    pool_sheet(
        book, "Pool", purpose, "bespoke_pool", [["Name", "Notional (MM)"], *map(list, held)], "the bespoke's names"
    )
    sheet = _bespoke(book)
    _scenarios(book)
    _hedges(book)
    _tranche_hedges(book)
    _explain(book)
    _workings(book, sheet)
    skew_workings(book)
    book.remark("Trade", "=trade")
    book.probe("tranche_quotes[Upfront (%)]", 44, "par_spread")


def _trade(
    attach: str = "attach", detach: str = "detach", coupon: str = "coupon", names: str = "bespoke_pool_handle",
    maturity: str = "maturity",
) -> str:  # fmt: skip
    return f"TL_TRANCHE({names}, {attach}, {detach}, {maturity}, {coupon}, terms)"


def _summary(book: Book) -> None:
    own = Field("", "Attach", "=attach"), Field("", "Detach", "=detach"), *pool_fields("bespoke_pool_read")
    model = (
        Field("", "Mapping", '=IF(mapping="", "None", mapping)'),
        Field("", "Recovery", '=IF(stochastic_recovery, "Stochastic", "Fixed")'),
        Field("", "Index par spread (bp)", "=index_spread"),
        Field("", "Correlation at attachment", "=INDEX(strikes[Correlation], 1)", "0.00%"),
        Field("", "Correlation at detachment", "=INDEX(strikes[Correlation], 2)", "0.00%"),
    )
    summary_sheet(book, "Tranche on an index's base correlations", own, model, "ticket[Jump to default before]")


def _bespoke(book: Book) -> Sheet:
    sheet = book.sheet("Bespoke", "A tranche of the bespoke pool, on the index's skew. It may detach at 100%.")
    terms(sheet, Field("attach", "Attach", 0.04), Field("detach", "Detach", 0.08))
    sheet.fields("Skew", Field("mapping", "Mapping", _MAPPINGS[1], choices=_MAPPINGS), name="skew_options")
    sheet.beside()
    sheet.fields("Price", *price_fields())
    formats = {"Loss paid": "#,##0", "Pool factor": "0.00%"}
    sheet.spill("remaining", "After defaults", "=TL_REMAINING(trade)", headers=("Field", "Value"), formats=formats)
    strikes = "=TL_STRIKE_CORRELATIONS(trade, index_market, skew)"
    sheet.spill("strikes", "Its base correlations", strikes, formats="0.00%")
    sheet.beside()
    book.check("The bespoke's expected loss is between 0 and 100%", "=AND(expected_loss>=0, expected_loss<=1)")
    return sheet


def _scenarios(book: Book) -> None:
    sheet = book.sheet("Scenarios", "The change in the bespoke's PV, in currency, each by a full repricing.")
    sheet.fields("Spreads", Field("shift_unit", "Shifts are in", "% of spread", choices=("% of spread", "bp")))
    sheet.table("spread_shifts", "Their shifts", {"Shift": _SPREAD_SHIFTS}, room=_MOST_SHIFTS - len(_SPREAD_SHIFTS))
    sheet.beside()
    signed, more = "+0%;-0%;0%", _MOST_SHIFTS - len(_SKEW_SHIFTS)
    sheet.table("correlation_shifts", "The whole skew", {"Shift": Column(_SKEW_SHIFTS, signed)}, room=more)
    sheet.beside()
    # A reason is too long for a cell of the grid, so row 3 gives it.
    short = {
        "#NOT": "Not priced", "(bp)": "Shift (bp)", "Spread shift": "Shift (%)", "Method": "Warning", ": ": "See Notes",
        "extrapolated": "Extrapolated",
    }  # fmt: skip
    words = '""'
    for found, said in reversed(short.items()):
        words = f'IF(ISNUMBER(FIND("{found}", scenarios)), "{said}", {words})'
    shown = f'IF(ISTEXT(scenarios), {words}, scenarios*IF(INDEX(scenarios, 1, 0)="Spread shift", 100, 1))'
    sheet.spill(
        "scenario_grid", "Spread shifts down, skew shifts across", f"={shown}", formats="#,##0", header_format=signed,
        room=more, wider=more + 1, widths=dict.fromkeys(["", *_SKEW_SHIFTS], 96),
    )  # fmt: skip
    failed = 'IF(LEFT(scenarios, 4)="#NOT", 1, 0)'
    numbers = "MATCH(INDEX(scenarios, 0, 1), INDEX(scenarios, 0, 1), 0)"
    row = f"INDEX(scenarios, MIN(IF({failed}, {numbers}, {_MOST_SHIFTS + 2})), 0)"
    reason = f'="Scenarios: "&INDEX({row}, 1, MATCH("#NOT", LEFT({row}, 4), 0))'
    book.check("Every scenario is priced", f"=SUM({failed})=0", because=reason)
    methods = 'INDEX(scenarios, 0, MATCH("Method", INDEX(scenarios, 1, 0), 0))'
    book.remark("Scenarios", f'=INDEX({methods}, MATCH(1, IF(ISNUMBER(FIND(": ", {methods})), 1, 0), 0))')


def _hedges(book: Book) -> None:
    sheet = book.sheet(
        "Hedges", "The CDS, or the index trade, that offset the bespoke's CS01. Amounts are in currency."
    )
    sheet.fields(
        "Single names",
        Field("", "Maturity", "5Y", choices=TENORS),
        Field("hedge_coupon", "Coupon (bp)", 100, choices=(25, 100, 500)),
        Field("", "Lot", 50_000),
        name="hedge_options",
    )
    index = 'TL_INDEX(index_pool_handle, index_maturity, hedge_coupon, {"Notional", 1000000})'
    sheet.fields(
        "In all",
        Field("cs01_before", "CS01 before", "=SUM(ticket[CS01 before])"),
        Field("", "CS01 after", "=SUM(ticket[CS01 after])"),
        Field("", "Notional of CDS", "=SUM(ticket[Notional])"),
        Field(
            "", "Or index protection to buy", f"=-1000000*cs01_before/SUM(INDEX(TL_RISK({index}, index_market), 0, 2))"
        ),
    )
    sheet.chart(
        "Each name's jump to default", "ticket[Jump to default before]", (), points="ticket[Jump to default after]",
        x_label="Before the hedges", y_label="After the hedges",
    )  # fmt: skip
    sheet.beside()
    ticket = "=TL_HEDGE_TICKET(trade, index_market, skew, hedge_options)"
    sheet.spill("ticket", "Hedge ticket", ticket, room=ROWS - _BESPOKE)
    alive = "ROWS(bespoke_pool_read)-1-COUNT(bespoke_pool_read[Realised recovery])"
    book.check("The ticket has a row for each of the bespoke's surviving names", f"=ROWS(ticket[Name])={alive}")


def _tranche_hedges(book: Book) -> None:
    sheet = book.sheet("Tranche hedges", "The index tranches, and the index, that offset the risk to the run's quotes.")
    sheet.note(
        "Sensitivity is the change in PV per point of that instrument's upfront, with the other quotes held and the "
        "skew refitted. Sell protection on a positive Hedge, and buy it on a negative one. The index's row overlaps "
        "with the sheet Hedges: do not put on both in full."
    )
    title = "Protection to sell, on the first seven"
    sheet.bars(title, "quote_hedges[Instrument]", "quote_hedges[Hedge]", first=7, format="#,##0")
    formats = dict.fromkeys(["Sensitivity", "Hedge", "Hedge if all names move"], "#,##0")
    formula = "=TL_QUOTE_RISK(trade, index_market, skew)"
    sheet.spill("quote_hedges", "Hedges", formula, formats=formats, room=ROWS)
    method = 'INDEX(quote_hedges, 2, MATCH("Method", INDEX(quote_hedges, 1, 0), 0))'
    book.remark("Tranche hedges", warning(method))


def _explain(book: Book) -> None:
    explain_sheets(book, _INDEX)
    sheet = book.sheet("Earlier run", "That day's run, read with the options on Run.")
    level_table(sheet, "earlier_level", "The index then, if not at the run's reference")
    formats = {"Correlation": "0.00%"}
    sheet.spill("earlier_points", "Its skew", if_explained("TL_SHOW(earlier_skew)"), formats=formats, room=MOST_QUOTES)
    earlier = {name: (coupon, mid - 0.06 * delta, delta) for name, (coupon, mid, delta) in samples.INDEX_RUN.items()}
    run_area(sheet, "earlier_run", samples.run(earlier, 68.13))


def _workings(book: Book, bespoke: Sheet) -> None:
    sheet = book.sheet("Workings", "Handles, and the full tables that the other sheets read.")
    sheet.fields(
        "Handles",
        MARKET,
        Field("index_pool_handle", "Index", f"={index_pool()}"),
        Field("bespoke_pool_handle", "Pool", f"={pool('bespoke_pool')}"),
        *markets("", "index_quote", "tranche_quotes"),
        Field("trade", "Bespoke", f"={_trade()}"),
    )
    book.remark("Run", "=skew")
    book.remark("Skew", "=index_market")
    sheet.price("price", "Price", "trade, index_market, skew")
    solver(bespoke, sheet, "index_market, skew", _trade, ["Attach", "Detach", "Coupon"], "Par spread (bp)")
    bespoke.beside()
    bespoke.chart(
        "The bespoke on the index's skew", "skew_points[Detach]", {"Index": "skew_points[Correlation]"},
        points={"Bespoke": ("strikes[Strike]", "strikes[Correlation]")}, x_label="Strike", y_label="Base correlation",
    )  # fmt: skip
    risk = "=TL_TRADE_RISK(trade, index_market, skew)"
    sheet.spill("risk", "Risk", risk, headers=("Field", "Value"), room=MOST_QUOTES)
    earlier = [
        Field("earlier_index_pool_handle", "Earlier index", f"={index_pool('old_defaults')}"),
        *markets("earlier_", "earlier_level", "earlier_run"),
    ]
    explain_workings(
        sheet, "bespoke_pool", lambda names, maturity: _trade(names=names, maturity=maturity),
        "earlier_index_market, index_market, earlier_skew, skew",
        [each._replace(value=if_explained(str(each.value)[1:])) for each in earlier],
    )  # fmt: skip
    book.remark("Earlier run", "=earlier_skew")
    shifts = 'IF(spread_shifts[Shift]="", "", spread_shifts[Shift]/IF(shift_unit="bp", 1, 100))'
    scenarios = f'=TL_SCENARIOS(trade, index_market, skew, {shifts}, correlation_shifts[Shift], shift_unit<>"bp")'
    sheet.beside()
    sheet.spill("scenarios", "Scenarios", scenarios, formats="#,##0.00", room=_MOST_SHIFTS, wider=_MOST_SHIFTS - 2)
