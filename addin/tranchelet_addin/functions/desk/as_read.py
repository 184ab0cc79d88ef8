"""What was read from a workbook's inputs, and what is amiss with them. The templates show these."""

import math
from importlib import import_module

from tranchelet import CDS, Market, Pool, TrancheletError, price_all
from tranchelet.host import Horizon
from tranchelet_addin.functions.handles import key_of
from tranchelet_addin.functions.registry import Unchecked, handle_reader, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows, is_blank
from tranchelet_addin.tables.notes import Note, notes_table, noting, some
from tranchelet_addin.tables.samples import remains
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.table import Range

_BOOK = (
    '{"Market","Quotes","Trades"}, 1, {"Valuation date","2026-03-20";"Rate",0.04}, quotes, '
    '{"Trade","Product","Name","Maturity";"Good","CDS","Sample 001","5Y";"Bad","CDS","Nobody","5Y"}'
)


@worksheet("Markets", example="market")
def tl_quotes(market: Market, most: int | None = None) -> Rows:
    """A market's quotes as they were read: each name's Recovery, par spreads in bp, and any Sector.

    An upfront shows as text, with its coupon; so does a flat hazard. A quoted spread shows as its upfront.

    market: A market handle.
    most: The most columns after Recovery; the last tenor's then says how many more each name has.
    """
    if most is not None and most < 2:
        raise TrancheletError(f"Most: {most} leaves no room for a quote. Give 2 or more.")
    quotes, headers = market.quotes, list(map(str, market.quotes.tenors))
    rows: Rows = [["Name", "Recovery", *(headers or ["Hazard"])]]
    columns = quotes.recoveries, quotes.spreads, quotes.upfronts, quotes.coupons, quotes.hazards
    for name, recovery, spreads, upfronts, coupon, hazard in zip(
        quotes.names, *(column.tolist() for column in columns), strict=True
    ):
        figures = [_quote(*pair, coupon) for pair in zip(spreads, upfronts, strict=True)]
        rows.append([name, recovery, *(figures if math.isnan(hazard) else [f"{hazard:.3%} flat", *figures[1:]])])
    sectors = ["Sector", *(sector or "" for sector in quotes.sectors)] if any(quotes.sectors) else []
    if most is not None and len(headers) > (kept := most - bool(sectors)):
        rest = ["Others", *(sum(cell != "" for cell in row[kept + 1 :]) for row in rows[1:])]
        said = (f"{count} more" if isinstance(count, int) else count for count in rest)
        rows = [[*row[: kept + 1], text] for row, text in zip(rows, said, strict=True)]
    return [[*row, sector] for row, sector in zip(rows, sectors, strict=True)] if sectors else rows


def _quote(spread: float, upfront: float, coupon: float) -> Cell:
    if not math.isnan(upfront):
        return f"{upfront:.2%}+{1e4 * coupon:g}"
    return "" if math.isnan(spread) else 1e4 * spread


@worksheet("Markets", example='market, "5Y", 100')
def tl_contracts(market: Market, maturity: Horizon, coupon_bp: float = 0.0, pool: Pool | None = None) -> Rows:
    """Each name's standard CDS: its Par spread (bp), Upfront, Risky annuity, Expected loss and Survival to maturity.

    market: A market handle.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    pool: A pool, for only its surviving names; every name if omitted.
    """
    names = market.names if pool is None else pool.survivors
    prices = price_all([CDS(name, maturity, coupon_bp) for name in names], market)
    rows = (
        [name, 1e4 * p.par_spread, p.upfront, p.risky_annuity, p.expected_loss, market.survival(name, p.maturity)]
        for name, p in zip(names, prices, strict=True)
    )
    return [["Name", "Par spread (bp)", "Upfront", "Risky annuity", "Expected loss", "Survival"], *rows]


@worksheet("Help", example='{"Price","Indicative only";"Hedges",""}')
def tl_all_notes(sources: Range) -> Rows:
    """A table of Where and Note: the notes of several handles, each once, with any remarks of your own.

    A note is put under the label of the first handle that has it.

    sources: Two columns: a label, and a handle or a remark. A row with neither is skipped.
    """
    if len(sources.rows[0]) != 2:
        raise TrancheletError(f"{sources.place}: this is not two columns. Put labels down the first, handles beside.")
    notes: dict[Note, Note] = {}
    for number, (label, cell) in enumerate(sources.rows, 1):
        if is_blank(cell):
            continue
        place = f"{sources.place} row {number}"
        where, text = (cells.read(cells.text, each, place) for each in (label, cell))
        if key_of(text) is None:
            notes[Note(where, text)] = Note(where, text)
            continue
        with noting() as ledger:
            cells.read(handle_reader(object), text, place)
        for note in ledger.notes:
            notes.setdefault(note, note if note.where.startswith(where) else Note(f"{where}: {note.where}", note.text))
    return notes_table(notes.values())


def _refuse_lost(*areas: Range) -> None:
    """An area may hold errors, but one that is itself an error, as when its sheet is deleted, has not been seen."""
    for area in areas:
        if area.is_single and cells.error_code(area.rows[0][0]) is not None:
            cells.read(cells.text, area.rows[0][0], area.place)


@worksheet("Help", example="quotes, quotes")
def tl_samples_left(area: Unchecked, sample: Range) -> Rows:
    """A table of what is Left of a template's sample in an input area, in words, and how many Own rows it has.

    area: The input area, with its header.
    sample: The template's copy of the sample.
    """
    _refuse_lost(area)
    found = remains(area.rows, sample.rows)
    left = [*found.cleared, *found.doubtful]
    return [["Left", "Own rows"], [some(left) if left else "", found.own_rows]]


@worksheet("Help", example=_BOOK)
def tl_check_book(
    names: Range,
    top_row: int,
    table_1: Unchecked,
    table_2: Unchecked | None = None,
    table_3: Unchecked | None = None,
    table_4: Unchecked | None = None,
    table_5: Unchecked | None = None,
    table_6: Unchecked | None = None,
    table_7: Unchecked | None = None,
    table_8: Unchecked | None = None,
    table_9: Unchecked | None = None,
    table_10: Unchecked | None = None,
    table_11: Unchecked | None = None,
    table_12: Unchecked | None = None,
    table_13: Unchecked | None = None,
    table_14: Unchecked | None = None,
    table_15: Unchecked | None = None,
    table_16: Unchecked | None = None,
) -> Rows:
    """A table of Kind and Message: a Fault for each trade that Price book would fail, then each Note. It prices them.

    names: The tables' names in a book, like Market, Quotes and Trades, in the order of the ranges that follow.
    top_row: The row of its sheet on which each range starts, for the messages.
    table_1: A table, with its header.
    table_2: Another.
    table_3: Another.
    table_4: Another.
    table_5: Another.
    table_6: Another.
    table_7: Another.
    table_8: Another.
    table_9: Another.
    table_10: Another.
    table_11: Another.
    table_12: Another.
    table_13: Another.
    table_14: Another.
    table_15: Another.
    table_16: Another.
    """
    given = [table_1, table_2, table_3, table_4, table_5, table_6, table_7, table_8]
    given += [table_9, table_10, table_11, table_12, table_13, table_14, table_15, table_16]
    _refuse_lost(*filter(None, given))
    labels = read_series(names, cells.text)
    if len(labels) > len(given) or any(given[len(labels) :]):
        raise TrancheletError(f"Names: there are {len(labels)}. Give one for each table, and at most {len(given)}.")
    if top_row < 1:
        raise TrancheletError(f"Top row: {top_row} is no row. Give 1 or more.")
    tables = [Range(name, each.rows, (top_row, 1)) for name, each in zip(labels, given, strict=False) if each]
    # Books are built on the worksheet functions, and so can be reached from one only when it is called.
    rows: Rows = import_module("tranchelet_addin.books.checking").faults_and_notes(tables)
    return rows
