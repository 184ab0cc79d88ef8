"""The workbooks that are kept in the repository are what the code builds today, within Excel's limits."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl.utils import rows_from_range

from support.files import ROOT
from support.templates import content
from tranchelet_addin.templates import TEMPLATES

FOLDER, COMMAND = ROOT / "workbooks", "tranchelet templates --out workbooks --replace"
MOST_BYTES = 400_000
# Another processor's last digits differ, and fits and finite differences magnify that.
RELATIVE, ABSOLUTE = 1e-5, 1e-6
every_template = pytest.mark.parametrize("stem", TEMPLATES)


def parts_of(workbook):
    with zipfile.ZipFile(io.BytesIO(workbook)) as package:
        return {part: package.read(part) for part in package.namelist()}


def facts(workbook):
    """By place: each formula, value, number format, name, rule and chart. Not the XML, which is XlsxWriter's."""
    trees = {part: ElementTree.fromstring(xml) for part, xml in parts_of(workbook).items() if part.endswith(".xml")}
    book, styles = trees["xl/workbook.xml"], trees["xl/styles.xml"]
    strings = ["".join(each.itertext()) for each in trees["xl/sharedStrings.xml"]]
    codes = {each.get("numFmtId"): each.get("formatCode") for each in styles.iterfind(".//{*}numFmt")}
    formats = [codes.get(each.get("numFmtId"), each.get("numFmtId")) for each in styles.find("{*}cellXfs")]
    found = {(each.get("name"), each.get("localSheetId")): each.text for each in book.iterfind(".//{*}definedName")}
    for number, sheet in enumerate(book.iterfind(".//{*}sheet"), 1):
        name, tree = sheet.get("name"), trees[f"xl/worksheets/sheet{number}.xml"]
        found[name, "rules"] = [
            each.text for tag in ("formula", "formula1") for each in tree.iterfind(f".//{{*}}{tag}")
        ]
        found[name, "footer"] = tree.findtext(".//{*}oddFooter")
        for cell in tree.iterfind(".//{*}c"):
            place, kind, value = f"{name}!{cell.get('r')}", cell.get("t"), cell.findtext("{*}v")
            value = strings[int(value)] if kind == "s" else value if kind or not value else float(value)
            # A handle's hash is of its inputs, to their last digit.
            found[place, "value"] = re.sub(r"#\w{16}$", "", value) if isinstance(value, str) else value
            found[place, "formula"], found[place, "format"] = cell.findtext("{*}f"), formats[int(cell.get("s", 0))]
        # The thesis draws the logarithm of rounding error, so a logarithm is compared as its probability.
        for formula in tree.iterfind(".//{*}f"):
            for row in rows_from_range(formula.get("ref")) if formula.text.startswith("LOG10(") else ():
                found |= {(f"{name}!{at}", "value"): 10 ** found[f"{name}!{at}", "value"] for at in row}
    for part in filter(re.compile(r"xl/charts/").match, trees):
        found[part, "chart"] = [each.text for tag in "ft" for each in trees[part].iterfind(f".//{{*}}{tag}")]
    return found


def differences(kept, built):
    def agree(old, new):
        is_number = isinstance(old, float) and isinstance(new, float)
        return abs(old - new) <= ABSOLUTE + RELATIVE * abs(new) if is_number else old == new

    pairs = ((place, kept.get(place), built.get(place)) for place in built | kept)
    return [each for each in pairs if not agree(*each[1:])]


def test_the_folder_holds_each_template_and_no_other_workbook():
    assert {path.stem for path in FOLDER.glob("[!~]*.xlsx")} == set(TEMPLATES), f"Run: {COMMAND}"


@every_template
def test_the_kept_workbook_is_current_small_and_free_of_this_machine(stem):
    kept, built = (FOLDER / f"{stem}.xlsx").read_bytes(), content(stem)
    assert kept == built or differences(facts(kept), facts(built))[:5] == [], f"Run: {COMMAND}"
    assert len(kept) < MOST_BYTES
    with zipfile.ZipFile(io.BytesIO(kept)) as package:
        assert {each.date_time[0] for each in package.infolist()} == {1980}
    text = b"".join(parts_of(kept).values()).decode()
    assert set(re.findall(r"\d{4}-\d\d-\d\dT[\d:]+", text)) == {"2026-01-01T00:00:00"}
    assert not re.search(r"file:|\.xlam|[\">](?:[A-Z]:\\|/(?:home|tmp|Users|root|work)/)", text)


def test_a_changed_formula_text_or_value_is_seen_and_a_last_digit_is_not():
    kept = facts(content("baskets"))
    for kind, wanted, change, is_seen in (
        ("formula", str, lambda old: f"{old}+0", True),
        ("value", str, lambda old: f"{old}.", True),
        ("value", float, lambda old: old * 1.001, True),
        ("value", float, lambda old: old * (1 + 1e-9), False),
    ):
        place = next(key for key, old in kept.items() if key[1] == kind and isinstance(old, wanted))
        assert bool(differences(kept | {place: change(kept[place])}, kept)) == is_seen


@every_template
def test_no_formula_passes_excels_limits_which_libreoffice_does_not_have(stem):
    sheets = (xml.decode() for part, xml in parts_of(content(stem)).items() if "/worksheets/sheet" in part)
    for formula in {formula for xml in sheets for formula in re.findall(r"<f\b[^>]*>([^<]*)", xml)}:
        assert len(formula) <= 8192
        assert max(map(len, re.findall(r'"((?:[^"]|"")*)"', formula)), default=0) <= 255, formula
        depth = 0
        for bracket in re.sub(r'"[^"]*"|[^()]', "", formula):
            assert (depth := depth + (1 if bracket == "(" else -1)) <= 64
