"""Telling what is left of a sample from what was pasted over it."""

import random

import pytest

from tranchelet_addin.tables.samples import remains
from tranchelet_workbooks.desk import samples

QUOTES = samples.quotes(12)
POOL = [["Name", "Notional"], *map(list, zip(samples.names(12), samples.notionals(12), strict=True))]
RUN = samples.run(samples.INDEX_RUN, 69.53)


def over(sample, table, top=0):
    area = [[None] * 10 for _ in range(30)]
    for first, rows in ((0, sample), (top, table)):
        for row, cells in zip(area[first:], rows, strict=False):
            row[: len(cells)] = cells
    return area


def after_clearing(area, sample):
    certain = remains(area, sample).certain
    return [[None if (i, j) in certain else cell for j, cell in enumerate(row)] for i, row in enumerate(area)]


@pytest.mark.parametrize("sample", [QUOTES, POOL, RUN, samples.rates()], ids=["quotes", "pool", "run", "rates"])
def test_no_paste_loses_a_cell_and_whatever_is_left_beside_it_is_reported(sample):
    """The pastes are full of the values that a user and the sample would share."""
    draws, usual = random.Random(3), [0.4, 100.0, 500.0, 1e7, 0.04, 69.5, "5Y", "0-3%", None]
    for _ in range(300):
        height, width = draws.randint(1, 16), draws.randint(1, 8)
        header = [draws.choice([*sample[0][at : at + 1], f"Mine {at}"]) for at in range(width)]
        table = [header, *([f"TK{row}", *draws.choices(usual, k=width - 1)] for row in range(height))]
        left = after_clearing(over(sample, table), sample)
        assert [row[:width] for row in left[: height + 1]] == table
        assert not any(map(any, left[height + 1 :]))
        stale = [cell for row in left[1:] for cell in row[width:] if cell]
        assert not stale or remains(left, sample).doubtful


def test_an_untouched_sample_goes_whole_even_when_sorted():
    area = over([QUOTES[0], *QUOTES[:0:-1]], [])
    assert remains(area, QUOTES).own_rows == 0
    assert not any(map(any, after_clearing(area, QUOTES)))


def test_rows_typed_under_the_sample_keep_its_header():
    mine = [["ACME", 0.4, 10.0, 20.0, 30.0, 40.0, 50.0]]
    left = after_clearing(over(QUOTES, mine, top=13), QUOTES)
    assert [row[:7] for row in left if any(row)] == [QUOTES[0], *mine]


def test_a_sample_that_was_only_renamed_is_reported_and_not_cleared():
    area = over(QUOTES, [["Name"], *([f"TK{at}"] for at in range(12))])
    found = remains(area, QUOTES)
    assert not found.certain and "1Y" in found.doubtful[0] and found.own_rows == 12
