"""A table of equity returns or prices: a column for each name and a row for each day."""

import numpy as np

from tranchelet import TrancheletError
from tranchelet._arrays import Floats
from tranchelet._checks import names, squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import is_blank
from tranchelet_addin.tables.table import Range, Table

_NOT_A_NAME = {"date", "dates", "day", "time"}


def read_returns(source: Range, prices: bool | None = None, skip_incomplete_rows: bool = False) -> dict[str, Floats]:
    """Returns by name. Prices become log returns from row to row, whose order in time makes no difference to a fit."""
    table = Table(source)
    columns = [column for column in table.columns if squeezed(column.label) not in _NOT_A_NAME]
    if any(not isinstance(column.header, str) for column in columns):
        raise TrancheletError(f"{table.place}: its first row does not hold names. Include the header row.")
    labels = names([column.label for column in columns], table.place)
    table.keep_filled(*columns)
    if skip_incomplete_rows:
        table.keep([k for k, row in enumerate(table.rows) if not any(_is_gap(row[column.at]) for column in columns)])
    by_name = [table.read(column, cells.number, required=True) for column in columns]
    try:
        table.check()
    except TrancheletError as error:
        if not any(_is_gap(row[column.at]) for row in table.rows for column in columns):
            raise
        error.args = (f"{error}\nTo leave out days with a gap, set Skip incomplete rows to TRUE.",)
        raise
    values = np.array(by_name, dtype=float)
    if prices:
        for at, row in np.argwhere(values <= 0)[:1]:
            raise TrancheletError(f"{table.where(row, columns[at])}: a price must be positive. Correct it.")
        values = np.diff(np.log(values))
    elif prices is None and len(table.rows) > 1 and (rising := np.flatnonzero((values > 0).all(axis=1))).size:
        raise TrancheletError(
            f"{table.place}: every value of {labels[rising[0]]} is positive, as prices are. Set Prices to TRUE if they "
            "are prices, or to FALSE if they are returns."
        )
    return dict(zip(labels, values, strict=True))


def _is_gap(cell: cells.Cell) -> bool:
    return is_blank(cell) or cells.EXCEL_ERRORS.get(cells.error_code(cell) or 0) == "#N/A"
