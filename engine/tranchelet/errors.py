"""The errors that bad input raises."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_SHOWN = 20


class TrancheletError(ValueError):
    """Input that cannot be priced. The message names the place, the cause and the remedy."""


class QuoteFault(NamedTuple):
    """Why one name has no curve. `column` is the tenor or field at fault."""

    name: str
    column: str
    cause: str


class QuoteError(TrancheletError):
    """Some names' quotes give no curve; `faults` says which, so that a caller can go on without them."""

    def __init__(self, faults: Sequence[QuoteFault]) -> None:
        super().__init__(faults)
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return listed([f"Quotes ({fault.name}), {fault.column}: {fault.cause}" for fault in self.faults])


def listed(messages: Sequence[str]) -> str:
    """Several faults as one message, a line each."""
    more = len(messages) - _MOST_SHOWN
    return "\n".join([*messages[:_MOST_SHOWN], *([f"... and {more} more."] if more > 0 else [])])
