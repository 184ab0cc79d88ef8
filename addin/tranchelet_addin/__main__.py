"""`python -m tranchelet_addin` is the `tranchelet` command."""

from tranchelet_addin.cli import main

main(prog_name="tranchelet")
