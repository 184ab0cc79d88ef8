"""Templates that mirror a paper's figures and tables. Importing one registers it."""

from tranchelet_workbooks.papers import brigo_errais, jouanin, luciano, razak

__all__ = ["brigo_errais", "jouanin", "luciano", "razak"]
