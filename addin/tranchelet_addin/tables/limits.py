"""Limits on input, well above real use. Each is checked before the memory that it guards is taken."""

from tranchelet import TrancheletError

MOST_CELLS = 20_000_000  # in one table
MOST_QUOTED_NAMES = 50_000
MOST_TENORS = 200
MOST_TRADES = 200_000
MOST_FILE_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 1_000_000_000  # of the parts of a workbook that are read


def within(count: int, most: int, what: str, place: str, remedy: str = "Split it, or remove what is unused.") -> None:
    if count > most:
        raise TrancheletError(f"{place}: {count:,} {what} are too many; the limit is {most:,}. {remedy}")
