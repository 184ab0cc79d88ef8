"""One factor with a free distribution, fitted to all of an index's tranche quotes at once."""
