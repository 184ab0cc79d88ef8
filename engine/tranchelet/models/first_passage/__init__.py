"""The AT1P first-passage model (Brigo and Tarenghi, 2004; Brigo and Errais, 2005)."""
