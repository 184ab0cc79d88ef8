"""Discount curves, CDS quotes, and the hazard curves bootstrapped from them."""
