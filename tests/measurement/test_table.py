import datetime
import unicodedata
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import soundfile

from ancpkg.errors import InputError
from ancpkg.files.tables import append_row, number_in, read_table
from ancpkg.measurement.sheet import REQUIRED_COLUMNS, list_sheet

CLEAN = """\
file,subject,fit,reference_channel,gain_db
takes/jörg.wav,Jörg M.,normal,,1.5
takes/b.wav,007,loose,,
takes/b.wav,NA,tight,,
"""
GERMAN = CLEAN.replace(",", ";").replace("1.5", "1,5").replace("\n", "\r\n")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "German Excel": GERMAN.encode("cp1252"),
    "separator line": ("sep=;\n" + GERMAN).encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN).encode(),
    "backslashes and case": CLEAN.replace("takes/", ".\\Takes\\").replace("wav", "WAV").encode(),
    "spelt header": CLEAN.replace("file", "FILE").replace("reference_c", "Reference C").encode(),
    "spaces": CLEAN.replace(",", " , ").replace("g M", "g\xa0M").encode(),
    "quotes": CLEAN.replace("007", ' "007"').encode(),
    "title and gaps": ("Series 1, March\n\n" + CLEAN.replace("\n", "\n,,,,\n# remark\n")).encode(),
    "empty first column": "".join(f",{line},\n" for line in CLEAN.splitlines()).encode(),
}


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "takes").mkdir()
    for name in ("jörg.wav", "b.wav"):
        soundfile.write(tmp_path / "takes" / name, np.eye(64)[3] / 2, 48_000)
    (tmp_path / "sheet.csv").write_text(CLEAN, encoding="utf-8")
    return tmp_path / "sheet.csv"


@pytest.mark.parametrize("form", SAVED)
def test_a_sheet_as_people_save_it_gives_the_clean_result(sheet, form):
    clean, _ = list_sheet(sheet)
    assert [(e.subject, e.gain_db) for e in clean] == [("Jörg M.", 1.5), ("007", 0), ("NA", 0)]
    sheet.write_bytes(SAVED[form])
    entries, notes = list_sheet(sheet)
    assert entries == clean
    assert any("Windows text" in note for note in notes) == (form == "German Excel")


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("subject", ["Zoë; B., jr.", "李"])
def test_an_appended_row_leaves_the_others_as_they_were(sheet, form, subject):
    sheet.write_bytes(SAVED[form].rstrip(b"\r\n") if "16" not in form else SAVED[form])
    before, _ = list_sheet(sheet)
    row = {"file": "takes/b.wav", "subject": subject, "fit": "open", "latency_us": "2"}
    append_row(sheet, row, REQUIRED_COLUMNS)
    *others, new = list_sheet(sheet)[0]
    assert others == before
    assert (new.subject, new.label, new.latency_us) == (subject, "open", 2)


def test_appending_creates_a_missing_table(tmp_path):
    append_row(tmp_path / "new.csv", {"a": "1", "b": ""}, ["a"])
    assert read_table(tmp_path / "new.csv", ["a", "b"]).rows == {2: {"a": "1", "b": ""}}


def test_an_excluded_row_is_noted_and_its_file_not_needed(sheet):
    rows = "takes/b.wav,a,normal,no\ngone.wav,b,normal,coughed\ntakes/b.wav,c,normal,FALSE\n"
    sheet.write_text("file,subject,fit,exclude\n" + rows)
    entries, (note,) = list_sheet(sheet)
    assert [entry.subject for entry in entries] == ["a", "c"]
    assert "gone.wav" in note and "coughed" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\0\0\0", "is a workbook"),
        (b"file,subject,fit\n\0\n", "not text"),
        (b"file,subject,fit,excluded\n", 'rename it to "exclude"'),
        (b"file,subject,fit,Fit\n", '"fit" twice'),
        (b"Title\n\nfile;subject;fit\nb.wav;a;normal", "row 4: .*b.wav does not exist"),
        (b"file,subject,fit\n" + b"x" * 300 + b".wav,a,normal", "row 2: .*name"),
    ],
)
def test_errors_name_the_cause(sheet, content, message):
    sheet.write_bytes(content)
    with pytest.raises(InputError, match=rf"sheet\.csv.*{message}"):
        list_sheet(sheet)


def test_a_name_that_fits_two_files_is_not_guessed(sheet):
    (sheet.parent / "takes" / "B.wav").touch()
    if len(list(Path(sheet.parent, "takes").iterdir())) == 2:
        pytest.skip("this file system ignores case")
    sheet.write_text("file,subject,fit\ntakes/b.WAV,a,normal")
    with pytest.raises(InputError, match="could be"):
        list_sheet(sheet)


@pytest.mark.parametrize("cell", ["5,333", "nan", "5 ms", "1,2,3"])
def test_a_doubtful_number_is_refused(cell):
    with pytest.raises(InputError, match=f'latency_us "{cell}"'):
        number_in({"latency_us": cell}, "latency_us")


def test_a_spreadsheets_error_does_not_pass_for_a_comment(tmp_path):
    (tmp_path / "sheet.csv").write_text("file,fit\n# old.wav,normal\n#REF!,loose\n")
    assert list(read_table(tmp_path / "sheet.csv", ("file", "fit"), ()).rows) == [3]


def workbook_of(sheet):
    """The clean sheet as a workbook, below a title and behind a worksheet of notes."""
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    table = book.create_sheet("Takes")
    for row in [["Series 1"], [], *(line.split(",") for line in CLEAN.splitlines())]:
        table.append(row)
    table["E4"], table["B5"], table["B5"].number_format = 1.5, 7, "000"
    return book, table, sheet.with_suffix(".xlsx")


def test_a_workbook_gives_the_clean_result(sheet):
    book, table, path = workbook_of(sheet)
    book.copy_worksheet(table).sheet_state = "hidden"
    book.save(path)
    assert list_sheet(path) == list_sheet(sheet)
    table.merge_cells("E4:E5")
    book.save(path)
    assert [entry.gain_db for entry in list_sheet(path)[0]] == [1.5, 1.5, 0]
    with pytest.raises(InputError, match="only read; save it as CSV"):
        append_row(path, {"file": "a.wav"}, REQUIRED_COLUMNS)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table.cell(5, 3, "lose"), 'row 5: fit "lose"'),
        (lambda table: table.cell(5, 5, "=E4"), 'formula in cell E5 of "Takes" has no stored'),
        (lambda table: table.cell(5, 5, "#REF!"), 'row 5: gain_db "#REF!"'),
        (lambda table: table.cell(5, 5, datetime.date(2024, 5, 1)), 'gain_db "2024-05-01"'),
        (lambda table: table.cell(3, 3, "seat"), 'no column "fit"'),
        (lambda table: table.parent.copy_worksheet(table), 'both "Takes" and "Takes Copy"'),
        (lambda table: table.cell(10**6, 50, 1), "spans 50,000,000 cells"),
        (lambda table: table.merged_cells.add("F1:Z1000000"), "spans 21,000,000 cells"),
    ],
)
def test_errors_in_a_workbook_name_the_cause(sheet, edit, message):
    book, table, path = workbook_of(sheet)
    edit(table)
    book.save(path)
    with pytest.raises(InputError, match=rf"sheet\.xlsx.*{message}"):
        list_sheet(path)


def test_a_file_that_is_no_workbook_is_refused(sheet):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        list_sheet(sheet.rename(sheet.with_suffix(".xlsx")))
