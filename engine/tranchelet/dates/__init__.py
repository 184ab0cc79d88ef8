"""Tenors, calendars, and the premium schedules of contracts."""
