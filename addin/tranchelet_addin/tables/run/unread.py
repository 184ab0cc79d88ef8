"""Figures in a run's titles and tranche names that were not read, though they may be its level, series or date."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from tranchelet import TrancheletError, standard_maturity
from tranchelet.host import Horizon
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.remarks import DATE, dates_in
from tranchelet_addin.tables.run.entries import Entries
from tranchelet_addin.tables.run.figures import MONTHS

_TIME_OR_CHANGE = re.compile(r"\b\d\d?(?::\d\d)+|\b\d\d? ?[ap]m\b|\([-+][\d.,]+(?: ?bps?)?\)", re.IGNORECASE)
_FIGURE = re.compile(r"(?:\b[a-z]+ )?[^\s\d]*\d[.,/]?\d\S*", re.IGNORECASE)  # with the word before it
_REMEDY = "Write a level like Ref 52, a series like CDX IG 45 and a maturity like 5Y, or remove it."


def note_unread(entries: Entries, maturities: Iterable[Horizon | None], today: date) -> None:
    """A title above Attach and Detach is only a title, unless it speaks of a reference."""
    table, ends = entries.table, [*_dates(maturities, today)]
    for caption in entries.captions:
        if not caption.level and (words := words_of(caption.rest)) & {"ref", "reference"} and "figures" in words:
            note(table.place, "a title speaks of a reference, and no level is read from it. Write it like Ref 52.")
        elif entries.label and (figure := _figure_in(caption.rest, ends, today)):
            note(table.place, f"'{figure}' in a title is not read. {_REMEDY}")
    days = [day for caption in entries.captions for day in dates_in(caption.rest) if day <= today]
    if days and max(days) < today:
        note(table.place, f"the quotes of {max(days)} are taken as those of the valuation date, {today}.")
    unread = {entry.row: figure for entry in entries.tranches if (figure := _figure_in(entry.named.rest, ends, today))}
    if unread:
        text = f"'{next(iter(unread.values()))}' in a tranche's name is not read. Give it a column, or remove it."
        table.note(list(unread), entries.first, text)


def _dates(maturities: Iterable[Horizon | None], today: date) -> Iterable[date]:
    for maturity in filter(None, maturities):
        with suppress(TrancheletError):  # it is refused when it is priced
            yield standard_maturity(today, maturity)


def _figure_in(text: str, ends: list[date], today: date) -> str | None:
    """Other than the day and time of the run, a change on the day, or a maturity that was read anyway."""

    def if_ahead(found: re.Match[str]) -> str:
        if days := dates_in(found[0]):
            return found[0].replace(" ", "-") if days[0] > today and days[0] not in ends else " "
        return found[0] if " " in found[0] else " "  # 03/04/2026 is some day, and 52 was 50 is none

    text = DATE.sub(if_ahead, _TIME_OR_CHANGE.sub(" ", text))
    for day, number in (*((end, end.year % 100) for end in ends), (today, today.day)):
        month = rf"{MONTHS[day.month - 1]}[a-z]*[-' ]*"
        forms = rf"(?:{month}|0?{day.month}/)(?:20|0)?{number}|0?{number}[- ]?{month}|0?{number}/0?{day.month}"
        text = re.sub(rf"(?<![\w-])(?:{forms})(?![\w-])", " ", text, flags=re.IGNORECASE)
    return found[0] if (found := _FIGURE.search(text)) else None
