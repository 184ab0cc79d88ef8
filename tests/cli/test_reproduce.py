import csv
import io

from click.testing import CliRunner

from tranchelet_cli import main
from tranchelet_workbooks.figures import thesis_copulas
from tranchelet_workbooks.figures.exhibits import PAPERS

SUMMARY = "Printed figures: 10. Match print: 3. Near: 0. Differ: 7 (paper at fault: 7; we do not know: 0)."


def run(*arguments):
    return CliRunner().invoke(main, ["reproduce", *arguments])


def test_the_outcomes_are_counted_apart_from_the_guards():
    shown, result = run("thesis_copulas"), run("thesis_copulas", "--csv")
    assert shown.exit_code == result.exit_code == 0
    for text in (shown.stdout, result.stderr):
        assert SUMMARY in text and "Regression guards that hold: 10 of 10." in text
    assert shown.stdout.count("differs: paper at fault") == 7
    header, misprint, *_ = csv.reader(io.StringIO(result.stdout))
    released = "Paper,Where,Figure,Printed,Ours,Difference,Independent,Tolerance,Check,Reason"
    assert ",".join(header) == f"{released},Outcome,Cause,As printed,Precision"
    assert [misprint[8], *misprint[10:]] == ["ok", "differs", "paper at fault", "0.497", "0.0005"]


def test_a_guard_that_fails_fails_the_command_and_withdraws_the_evidence(monkeypatch):
    monkeypatch.setattr(thesis_copulas, "MISPRINT", thesis_copulas.MISPRINT._replace(expected=0.45))
    result = run("thesis_copulas")
    assert result.exit_code == 1
    assert all(words in result.stdout for words in ("guard MISS", "9 of 10", "we do not know: 1"))


def test_the_list():
    rows = list(csv.DictReader(io.StringIO(run("--list", "--csv").stdout)))
    assert [row["Where"] for row in rows if row["Where"]] == [
        each.label for paper in PAPERS.values() for each in paper.exhibits
    ]
    assert {row["Template"] for row in rows} == {*PAPERS, ""}
    shown = run("razak", "--list").stdout
    assert "Second default" in shown and "Jouanin" not in shown
