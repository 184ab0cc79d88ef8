"""One of a book's indices: the curves adjusted to its quotes, and the skew and factor implied from its tranches."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from tranchelet import (
    BaseCorrelation,
    ImpliedFactor,
    Market,
    Model,
    Pool,
    Simulation,
    Trade,
    Tranche,
    TrancheletError,
    TrancheQuote,
    imply_base_correlation,
    imply_factor,
)
from tranchelet.host import Horizon, series_maturity, timeline_of
from tranchelet_addin.books.book import Book, remembered
from tranchelet_addin.functions.desk.correlation import (
    CALIBRATION_TERMS,
    STRUCTURE_TERMS,
    adjusted_market,
    with_gaps_noted,
    with_recovery,
)
from tranchelet_addin.functions.desk.quoted import UPFRONT_ON, at_reference, fitted_at, upfront_basis
from tranchelet_addin.functions.desk.refits import FACTOR_TERMS, with_misses_noted
from tranchelet_addin.tables.index_quotes import read_index_quotes
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.captions import on_series
from tranchelet_addin.tables.run.quotes import Run, read_run
from tranchelet_addin.tables.settings import picked
from tranchelet_addin.tables.table import Range, Table

SKEW, FACTOR = "Skew", "Implied factor"  # the Models that a trade names to be priced off its index's tranches
INDEX_QUOTES, TRANCHE_QUOTES, RECOVERIES = "Index quotes", "Tranche quotes", "Recovery distribution"


class Description(NamedTuple):
    """`tables` names those that are the index's alone. `choose` keeps its rows of one that indices share."""

    settings: dict[str, Any]
    tables: dict[str, str]
    choose: Callable[[Table], None] | None = None


class BookIndex:
    """A book's only index has no name."""

    def __init__(
        self, book: Book, name: str, describe: Callable[[], Description], pool_named: Callable[[str], Pool]
    ) -> None:
        self.book, self.name, self._pool_named = book, name, pool_named
        self._series = name if series_maturity(name) else ""
        self._description, self.run = remembered(describe), remembered(self._read_run)
        self._market, self.skew = remembered(self._adjusted), remembered(self._skew)
        self._at_reference = remembered(self._adjusted_to_reference)
        self.factor = remembered(self._imply_factor)
        self._factor: ImpliedFactor | None = None
        self._implied: BaseCorrelation | None = None
        self._failed: dict[date, TrancheletError] = {}  # the maturities that the skew lacks

    @property
    def settings(self) -> dict[str, Any]:
        return self._description().settings

    @cached_property
    def pool(self) -> Pool:
        return self._pool_named(self.settings.get("pool", self.name or "Quotes"))

    def _source(self, table: str) -> tuple[Range | None, Callable[[Table], None] | None]:
        if self.name and (own := self._description().tables.get(table)):
            return self.book.require(own), None
        return self.book.find(table), self._description().choose if self.name else None

    @property
    def has_index_quotes(self) -> bool:
        return self._source(INDEX_QUOTES)[0] is not None

    @property
    def market(self) -> Market:
        """Adjusted to its Index quotes, if it has any."""
        return self._market()

    @property
    def is_adjusted(self) -> bool:
        return self.market is not self.book.market_for(())

    def _adjusted(self) -> Market:
        market, (source, choose) = self.book.market_for(self.pool.survivors), self._source(INDEX_QUOTES)
        if source is None or not (quotes := read_index_quotes(source, choose)):
            return market
        dated = [quote._replace(maturity=on_series(self._series, quote.maturity) or quote.maturity) for quote in quotes]
        return adjusted_market(self.pool, market, dated, source.place, picked(self.settings, UPFRONT_ON))

    def _read_run(self) -> Run:
        source, choose = self._source(TRANCHE_QUOTES)
        source = source or self.book.require(TRANCHE_QUOTES)
        today = self.book.settings["valuation_date"]
        return read_run(source, today, self.settings.get("maturity"), self.settings, choose, self._series)

    @property
    def has_run(self) -> bool:
        """In a book of several, one may be there only for its curves."""
        return not self.name or (
            self._source(TRANCHE_QUOTES)[0] is not None and bool(self.run().quotes or self.run().faults)
        )

    @property
    def quotes(self) -> list[TrancheQuote]:
        self.run().check()
        return self.run().quotes

    @property
    def fitted_market(self) -> Market:
        """The one that its tranche quotes are fitted on."""
        return self._at_reference()

    def _adjusted_to_reference(self) -> Market:
        if (adjusted := at_reference(self.pool, self.market, self.run())) is not self.market:
            use = (
                "Trades are priced at the Index quotes, so a tranche is off its quote by its delta on the difference."
                if self.is_adjusted
                else "Trades on the skew are priced there too, as on the implied factor, and others are not. "
                "Index quotes give one level to all."
            )
            note(self._titled(self.run().place), f"{fitted_at(self.pool, self.market, adjusted, self.run())} {use}")
        return adjusted

    def _titled(self, place: str) -> str:
        return f"{place} ({self.name})" if self.name else place

    @cached_property
    def terms(self) -> dict[str, Any]:
        """The keywords of a calibration to its quotes."""
        terms = picked(self.settings, CALIBRATION_TERMS) | upfront_basis(self.pool, self.run(), self.settings)
        return with_recovery(terms, self._source(RECOVERIES)[0])

    def implied(self, quotes: Iterable[TrancheQuote]) -> BaseCorrelation:
        return imply_base_correlation(self.pool, self.fitted_market, quotes, **self.terms)

    def noted(self, skew: BaseCorrelation) -> BaseCorrelation:
        return with_gaps_noted(skew, self._titled(self.run().place))

    def _skew(self) -> BaseCorrelation:
        try:
            self._implied = self.implied(self.quotes)
        except TrancheletError as error:
            with suppress(TrancheletError):
                self._implied = self._of_sound_maturities()
            if self._implied is None:
                raise TrancheletError(f"Model {self._titled(SKEW)}: {error}") from None
        return self.noted(self._implied)

    def _imply_factor(self) -> ImpliedFactor:
        """All the quotes are fitted at once, so one that cannot be read fails it."""
        try:
            terms = picked(self.settings, {**FACTOR_TERMS, **UPFRONT_ON})
            terms |= upfront_basis(self.pool, self.run(), self.settings)
            self._factor = imply_factor(self.pool, self.fitted_market, self.quotes, **terms)
        except TrancheletError as error:
            raise TrancheletError(f"Model {self._titled(FACTOR)}: {error}") from None
        if recoveries := self._source(RECOVERIES)[0]:
            note(self._titled(recoveries.place), f"it is for the {SKEW}. The implied factor fits its own recoveries.")
        return with_misses_noted(self._factor, self._titled(self.run().place))

    def is_behind(self, model: Model | None) -> bool:
        """Whether a model is its skew, under any mapping, or its factor, simulated or not."""
        if self._factor and self._factor is (model.model if isinstance(model, Simulation) else model):
            return True
        own = self._implied
        return bool(
            own and isinstance(model, BaseCorrelation) and (model.points, model.index) == (own.points, own.index)
        )

    def _of_sound_maturities(self) -> BaseCorrelation:
        quotes, faults = self.run().quotes, self.run().faults
        failed = {self.end(maturity): error for maturity, error in reversed(faults)}
        ends = [self.end(quote.maturity) for quote in quotes]
        for end in set(ends) - failed.keys():
            try:
                self.implied(quote for quote, own in zip(quotes, ends, strict=True) if own == end)
            except TrancheletError as error:
                failed[end] = error
        skew = self.implied(quote for quote, own in zip(quotes, ends, strict=True) if own not in failed)
        self._failed = failed
        for end, cause in sorted(failed.items()):
            place = f"{self._titled(TRANCHE_QUOTES)}, {end}"
            note(place, f"this maturity has no skew, and only the trades that need it fail. {cause}")
        return skew

    def end(self, maturity: Horizon | None) -> date:
        terms, when = picked(self.settings, STRUCTURE_TERMS), maturity or ""
        return timeline_of(Tranche(self.pool, 0.0, 1.0, when, **terms), self.market.valuation_date).maturity

    def check_maturity(self, model: Model | None, trade: Trade) -> None:
        """Refuse a trade on its skew that would be read off a maturity whose quotes have failed."""
        if not (self._failed and isinstance(model, BaseCorrelation) and self.is_behind(model)):
            return
        line = timeline_of(trade, self.market.valuation_date)
        pillars = sorted(
            {*self._failed, *(point.maturity for point in model.points if isinstance(point.maturity, date))}
        )
        for day in [line.maturity, *[line.periods[0].start - timedelta(1)] * line.is_forward]:
            either_side = [each for each in pillars if each <= day][-1:] + [each for each in pillars if each >= day][:1]
            for pillar in filter(self._failed.__contains__, either_side):
                raise TrancheletError(f"Model {self._titled(SKEW)}: {self._failed[pillar]}")
