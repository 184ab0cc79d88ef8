"""Looping defaults (Jarrow and Yu, 2001; Elouerkhaoui, 2006, chapter 1)."""
