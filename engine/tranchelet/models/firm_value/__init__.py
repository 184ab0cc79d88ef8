"""Firms that default when their assets fall short of their debt."""
