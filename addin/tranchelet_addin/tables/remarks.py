"""Words around a table, or in its unread columns, that say its figures mean something else."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tranchelet import TrancheletError
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.fixed_recovery import FIXED_RECOVERY
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.table import Column, Table

SOLD = re.compile(r"protection (?:is )?(?:sold|sell)|\b(?:sold|sells?|short) (?:cds )?protection", re.IGNORECASE)
DATE = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}|[a-z]{3,9} \d\d?, \d{4}", re.IGNORECASE
)
_DEAD = re.compile(
    r"\bcancel|\b(?:canc|eror|dead|void|voided|deleted|terminated|unwound|novated|inactive|removed|excluded)\b"
    r"|booked in error|do not use",
    re.IGNORECASE,
)
_DIGITAL = re.compile(r"fixed recovery|recovery (?:lock|swap)|\b(?:digital|binary) (?:cds|payo)", re.IGNORECASE)
_LIVE = {"live", "active", "open", "verified", "confirmed", "ok", "valid", "new", "newt", "true", "y", "yes"}


def title_faults(table: Table) -> Iterator[TrancheletError]:
    """Those that only may matter are noted."""
    meanings = set(table.meanings.values())
    for number, row in (*table.layout.titles, *table.layout.footnotes):
        text = " ".join(str(cell)[:300] for cell in row if isinstance(cell, str | date))
        words, place = words_of(text), f"{table.place} row {number}"
        is_of_spreads = table.takes_units and "Spread" in meanings and not table.source.option("quote_type")
        if "Side" in table.absent and SOLD.search(text):
            yield TrancheletError(f"{place}: it speaks of protection sold, and with no Side all is bought. Add a Side.")
        if "Correlation" in meanings and "Detach" in meanings and "compound" in words and "base" not in words:
            yield TrancheletError(f"{place}: it speaks of compound correlations. Give base correlations instead.")
        if is_of_spreads and not meanings & {"Upfront", "Price"} and words & {"upfront", "upfronts", "puf"}:
            note(place, "it speaks of upfronts, and the quotes are read as par spreads. Set the option Quote type.")
        if "Zero rate" in meanings and words & {"annual", "annually", "semiannual", "quarterly", "simple", "swap"}:
            note(place, "it may speak of another convention: the rates are read as continuously compounded zero rates.")
        if is_of_spreads and table.today and (days := dates_in(text)) and max(days) < table.today:
            note(place, f"the quotes of {max(days)} are taken as those of the valuation date, {table.today}.")


def dates_in(text: str) -> list[date]:
    days = []
    for found in DATE.findall(text):
        with suppress(cells.BadCell):
            days.append(cells.day(found))
    return days


def _has_fixed(table: Table, index: int) -> bool:
    read = (values for column, values in table.values_read.items() if table.meanings.get(column.at) == FIXED_RECOVERY)
    return any(values[index] is not None for values in read)


def is_status(table: Table, column: Column, distinct: list[Cell]) -> bool:
    """Note the rows that an unread column calls dead or digital. True if it only says which are live."""
    said = {str(cell).strip().lower() for cell in distinct}
    is_flag = bool(words_of(column.label) & {"active", "included", "include", "live"})
    for pattern, text in (
        (_DEAD, "it seems to say that the row no longer counts, and it is read all the same. If so, remove the row."),
        (_DIGITAL, "it speaks of a fixed recovery, which is not priced from a remark. Give it under Fixed recovery."),
    ):
        off = {"false", "n", "no"} if is_flag and pattern is _DEAD else set()
        if marked := {words for words in said if words in off or pattern.search(words[:300])}:
            rows = [index for index, row in enumerate(table.rows) if str(row[column.at]).strip().lower() in marked]
            table.note([index for index in rows if pattern is _DEAD or not _has_fixed(table, index)], column, text)
            said -= marked
    return said <= _LIVE and (is_flag or bool(words_of(column.label) & {"status", "state", "action"}))
