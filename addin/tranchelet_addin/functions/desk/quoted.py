"""From tranche quotes in cells to what a calibration takes, at the run's reference level."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tranchelet import Index, Market, Pool, TrancheletError, TrancheQuote, market_at_reference, price, standard_maturity
from tranchelet.host import Horizon, level_of
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.index_quotes import note_upfront_basis
from tranchelet_addin.tables.notes import note, some
from tranchelet_addin.tables.run.quotes import RUN_KEYS, Run, read_run
from tranchelet_addin.tables.settings import Keys, keyword, read_settings
from tranchelet_addin.tables.table import Range

UPFRONT_ON: Keys = {"Upfront on": cells.text}
QUOTE_KEYS: Keys = {**UPFRONT_ON, **RUN_KEYS}
_FARTHEST = 2.0  # from the names' own level, as a factor, for a reference that may be a spread or a price


class Quoted(NamedTuple):
    """Calibrate with `(pool, market, quotes, **settings)`: every quote has its maturity."""

    market: Market
    quotes: list[TrancheQuote]
    settings: dict[str, Any]
    run: Run


def quoted(
    pool: Pool,
    market: Market,
    quotes: Range,
    maturity: Horizon | None,
    terms: Range | None,
    keys: Keys,
    *,
    makes_model: bool = True,
) -> Quoted:
    """A worksheet function's arguments, read. `keys` are those of its `terms`, besides the run's own."""
    settings = read_settings(terms, {**keys, **QUOTE_KEYS})
    (run := read_run(quotes, market.valuation_date, maturity, settings)).check()
    if maturity and run.is_dealers:
        _note_idle_maturity(maturity, market, run)
    adjusted = at_reference(pool, market, run)
    if makes_model and adjusted is not market:
        note(
            run.place,
            f"{fitted_at(pool, market, adjusted, run)} Priced on that market, each tranche is off its quote by its "
            "delta on the difference. TL_RUN_MARKET gives the market at the reference.",
        )
    own = {key: value for key, value in settings.items() if key not in map(keyword, RUN_KEYS)}
    return Quoted(adjusted, run.quotes, own | upfront_basis(pool, run, settings), run)


def _note_idle_maturity(maturity: Horizon, market: Market, run: Run) -> None:
    own = {quote.maturity for quote in run.quotes if quote.maturity}
    with suppress(TrancheletError):  # a tenor that is not standard is no series'
        wanted, *ends = (standard_maturity(market.valuation_date, each) for each in (maturity, *own))
        if wanted not in ends:
            note("Maturity", f"{maturity} is not used, since the run gives its own: {some(sorted(ends))}.")


def upfront_basis(pool: Pool, run: Run, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The setting Upfront on, where it is not given and a dealer's run on a pool with defaults implies it."""
    if not (run.is_dealers and pool.defaults and "upfront_on" not in settings):
        note_upfront_basis(pool, settings, run.place)
        return {}
    note(
        run.place,
        "the pool has defaults, and the run is read as dealers quote: on the notional that is left. Set Upfront on to "
        "Outstanding to confirm that, or else to Inception.",
    )
    return {"upfront_on": "Outstanding"}


def at_reference(pool: Pool, market: Market, run: Run) -> Market:
    """A level that does not say what it is must be near the names' own, or 108 might be read as bp for a price."""
    adjusted = market_at_reference(pool, market, run.quotes)
    for quote, where, is_named in run.references:
        own, level = (_spread(pool, each, quote.maturity) for each in (market, adjusted))
        if not (is_named or own / _FARTHEST < level < own * _FARTHEST):
            reading = "price" if quote.spread is None else "spread"
            raise TrancheletError(
                f"{where[:1].upper()}{where[1:]}: as a {reading} of {level_of(quote)} it is far from the names' own "
                f"{own:,.1f} bp. Say which it is: call it Reference spread or Reference price."
            )
    return adjusted


def fitted_at(pool: Pool, market: Market, adjusted: Market, run: Run) -> str:
    levels = (
        f"{level_of(quote)} at {quote.maturity}, a par spread of {_spread(pool, adjusted, quote.maturity):,.2f} bp "
        f"where the market has {_spread(pool, market, quote.maturity):,.2f}"
        for quote, _, _ in run.references
    )
    return f"the quotes are fitted on curves scaled to the index's reference: {'; '.join(levels)}."


def _spread(pool: Pool, market: Market, maturity: Horizon) -> float:
    return 1e4 * price(Index(pool, maturity), market).par_spread
