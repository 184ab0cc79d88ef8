"""Copulas that renew themselves as time passes, and so impose no term structure (Razak, section 5)."""
