"""The desk's workbooks."""

from tranchelet_workbooks.desk import baskets, book, cdo_squared, tranches

__all__ = ["baskets", "book", "cdo_squared", "tranches"]
