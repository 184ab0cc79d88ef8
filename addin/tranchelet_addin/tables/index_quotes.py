"""Index quotes and skews from cells. Tranche quotes are read in `run`."""

from collections.abc import Callable, Mapping

from tranchelet import IndexQuote, Pool, SkewPoint
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import accounted
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.entries import DETACH, MATURITY
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Column, Range, Table

SKEW_OPTIONS: Keys = {"Interpolation": cells.text, "Extrapolation": cells.text, "Mapping": cells.text}


def _upfronts(table: Table) -> tuple[Column | None, list[float | None]]:
    if not table.find("Upfront") and (column := table.find("Price", "Clean price", "Mid price")):
        return column, table.read(column, cells.price)
    column = table.optional("Upfront")
    return column, table.read(column, cells.number)


def note_upfront_basis(pool: Pool, settings: Mapping[str, object], place: str) -> None:
    if pool.defaults and "upfront_on" not in settings:
        note(
            place,
            "the pool has defaults, and upfronts are read as fractions of the notional at inception. Dealers quote "
            "them on what is left: set Upfront on to Outstanding for that, or else to Inception.",
        )


@accounted
def read_index_quotes(source: Range, choose: Callable[[Table], None] | None = None) -> list[IndexQuote]:
    """`choose` keeps one index's rows, and may leave none."""
    table = Table(source)
    if choose:
        choose(table)
        if not table.rows:
            return []
    spread, coupon = table.optional("Spread", "Quoted spread", "Par spread"), table.optional("Coupon", "Running")
    # A spread and a price side by side are one quote twice.
    _, upfronts = (
        _upfronts(table)
        if not spread or table.find("Upfront") or not table.find("Price")
        else (None, [None] * len(table.rows))
    )
    columns = (
        table.read(spread, cells.spread),
        table.read(coupon, cells.coupon),
        upfronts,
        table.read(table.optional("Recovery"), cells.number),
    )
    maturities = table.values(table.require(*MATURITY), cells.horizon)
    if coupon and table.is_filled(coupon):
        table.note_blanks(coupon, "the spread is read as a par spread, and not as a quoted one")
    elif spread and "quoted" in words_of(spread.label):
        table.note([0], spread, "there is no Coupon, so it is read as a par spread. Give the index's coupon.")
    return [IndexQuote(*row) for row in zip(maturities, *columns, strict=True)]


@accounted
def read_skew(source: Range) -> list[SkewPoint]:
    table = Table(source)
    maturities = table.read(table.optional(*MATURITY), cells.horizon)
    detachments = table.values(table.require(*DETACH), cells.number)
    correlations = table.values(table.require("Correlation", "Base correlation"), cells.number)
    return [SkewPoint(*row) for row in zip(detachments, correlations, maturities, strict=True)]


@accounted
def read_recovery_distribution(source: Range) -> list[tuple[float, float]]:
    table = Table(source)
    columns = (table.values(table.require(header), cells.number) for header in ("Recovery", "Probability"))
    return [(recovery, chance) for recovery, chance in zip(*columns, strict=True)]
