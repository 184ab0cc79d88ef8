"""Solving for a term, and funded notes."""

from collections.abc import Callable

from tranchelet import Market, Model, NotePrice, Trade, TrancheletError, price_note, solve
from tranchelet.checks import choice
from tranchelet.host import SOLVED_TERMS, field_named
from tranchelet_addin.functions.desk.prices import FIELDS, shown_as
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Reader, Rows
from tranchelet_addin.tables.settings import Keys, read_settings
from tranchelet_addin.tables.sizes import judge_cell
from tranchelet_addin.tables.table import Range

_CATEGORY = "Prices"
_TARGETS = [name for name in FIELDS if name not in ("Method", "Maturity")]
_NOTE_TERMS: Keys = {"Coupon type": cells.text, "Index rate": cells.number, "Issuer spread": cells.spread}
_NOTE_FIELDS: dict[str, Callable[[NotePrice], Cell]] = {
    "Clean price": lambda note: note.clean_price,
    "Dirty price": lambda note: note.dirty_price,
    "Accrued": lambda note: note.accrued,
    "Par coupon (bp)": lambda note: 1e4 * note.par_coupon,
    "Risky annuity": lambda note: note.risky_annuity,
    "Expected loss": lambda note: note.expected_loss,
    "Factor": lambda note: note.factor,
    "Cash amount": lambda note: note.cash_amount,
    "Standard error (bp)": lambda note: 1e4 * note.standard_error,
    "Method": lambda note: note.method,
    "Settlement": lambda note: note.settlement,
    "Maturity": lambda note: note.maturity,
}


@worksheet(_CATEGORY, example='trade, market, 0.3, "Attach", "Par spread (bp)", 100')
def tl_solve(
    trade: Trade,
    market: Market,
    model: Model | None,
    term: str,
    field: str,
    target: Range,
    lower: Range | None = None,
    upper: Range | None = None,
) -> Rows | Cell:
    """The Attach (with the width held), Detach or Coupon (in bp) at which a field of TL_PRICE is the target.

    If no value will do, the error gives the range that the field reaches; if several will, it lists them. Where the
    price is simulated or has a warning, like ARBITRAGE, the cell to the right gives its method.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation. Leave it blank for a CDS or an index.
    term: Attach, Detach or Coupon.
    field: Any field of TL_PRICE that is a number, like Par spread (bp), Upfront or PV.
    target: The value wanted, in that field's unit.
    lower: The least value of the term to consider.
    upper: The greatest.
    """
    term = choice(term, "Term", SOLVED_TERMS)
    field = field_named(field, _TARGETS)
    field, in_bp = field.removesuffix(" (bp)"), field.endswith(" (bp)")
    wanted = _one(target, cells.spread if in_bp else cells.number, "Spread" if field == "Par spread" else "")
    ends = [_one(end, cells.coupon if term == "Coupon" else cells.number) if end else None for end in (lower, upper)]
    found = solve(trade, market, model, term, field, wanted, lower=ends[0], upper=ends[1])
    value = 1e4 * found.value if term == "Coupon" else found.value
    return [[value, found.valuation.method]] if found.warnings or found.valuation.standard_error else value


def _one(source: Range, reader: Reader[float], meaning: str = "") -> float:
    """A cell whose unit depends on another argument."""
    if not source.is_single:
        raise TrancheletError(f"{source.place}: this is a range. Give one cell.")
    value = cells.read(reader, source.rows[0][0], source.place)
    judge_cell(meaning, source.rows[0][0], value, source.place)
    return value


@worksheet(_CATEGORY, example='trade, market, 0.3, {"Coupon type","Fixed"}')
def tl_funded_note(
    trade: Trade, market: Market, model: Model | None = None, terms: Range | None = None, field: str | None = None
) -> Rows | Cell:
    """A basket or tranche as a credit-linked note, per 100 outstanding: two columns of fields, or the one asked for.

    The holder bears the trade's losses, whatever its Side. The trade's coupon is the note's margin over the compounded
    overnight rate, or else its fixed coupon; Par coupon (bp) is the one at which the clean price is 100.

    trade: A trade handle, with no Upfront.
    market: A market handle.
    model: A model handle, or a Gaussian correlation. A note on a CDS or an index needs none.
    terms: Keys and values: Coupon type (Floating, or Fixed), the Index rate so far in this period, and an Issuer
        spread in bp.
    field: Clean price, Dirty price, Accrued, Par coupon (bp), Risky annuity, Expected loss, Factor, Cash amount,
        Standard error (bp), Method, Settlement or Maturity.
    """
    return shown_as(field, _NOTE_FIELDS)(price_note(trade, market, model, **read_settings(terms, _NOTE_TERMS)))
