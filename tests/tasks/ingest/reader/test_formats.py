"""Each way of saving one small table must give the same cells."""

import csv
import gzip
import io
import json
import zipfile

import openpyxl
import polars as pl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.ingest.reader import open_table
from tasks.ingest.reader.content import Content
from tasks.ingest.reader.delimited import open_delimited
from watchbill.errors import InputError

HEADER = ["Id", "Received", "Place"]
ROWS = [
    ["1", "2024-03-13 08:15:00", "Café"],
    ["2", "2024-03-14 23:50:00", 'The "Bell", Main St'],
    ["3", "2024-03-15 00:05:00", "Quay"],
]


def delimited(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def xls(rows):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Calls")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(saved)
    return saved.getvalue()


def parquet():
    saved = io.BytesIO()
    pl.DataFrame(ROWS, HEADER, orient="row").write_parquet(saved)
    return saved.getvalue()


CLEAN = delimited()
OBJECTS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
JSON_LINES = "".join(json.dumps(row) + "\n" for row in OBJECTS)
TITLES = [["Calls report"], ["Printed by", "Control"], []]
SAME = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "semicolon": delimited(delimiter=";"),
    "tab": delimited(delimiter="\t"),
    "bar": delimited(delimiter="|"),
    "crlf": delimited(lineterminator="\r\n"),
    "cr": delimited(lineterminator="\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "all quoted": delimited(quoting=csv.QUOTE_ALL),
    "backslash quotes": delimited(quoting=csv.QUOTE_ALL, doublequote=False, escapechar="\\"),
    "space after comma": CLEAN.replace(",", ", ").replace(",  ", ", "),
    "sep line": "sep=;\n" + delimited(delimiter=";"),
    "title rows": delimited([*TITLES, HEADER, *ROWS]),
    "blank rows": delimited([HEADER, [], ROWS[0], ["", " ", ""], *ROWS[1:], [], []]),
    "totals row": CLEAN + "Total,,3\n",
    "totals in a second cell": CLEAN + ",Grand Total:,3\n",
    "row count": CLEAN + "\n(3 rows affected)",
    "header again": delimited([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "name twice": delimited([[*HEADER, "Place"], *([*row, "x"] for row in ROWS)]),
    "header case and spaces": delimited([[" ID", "received ", "PLACE"], *ROWS]),
    "reordered and added": delimited([["x", *row[::-1]] for row in (HEADER, *ROWS)]),
    "rows end with a comma": delimited([HEADER, *([*row, ""] for row in ROWS)]),
    "header ends with a comma": delimited([[*HEADER, ""], *ROWS]),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(log=CLEAN),
    "zip with other files": zipped(readme="About these calls", logo=b"\0\1" * 99, log=CLEAN),
    "zipped workbook": zipped(log=xlsx(Calls=[HEADER, *ROWS])),
    "json lines": JSON_LINES,
    "json numbers": JSON_LINES.replace('"1"', "1"),
    "json list": json.dumps(OBJECTS, indent=2),
    "xlsx": xlsx(Calls=[*TITLES, HEADER, *ROWS, [], ["Total", None, 3]]),
    "later sheet": xlsx(Notes=[["Id", "About"], ["a", "b"]], Calls=[HEADER, *ROWS]),
    "xls": xls([HEADER, *ROWS]),
    "parquet": parquet(),
}


@pytest.fixture
def read(tmp_path):
    def cells(content, names=HEADER, also=(), **given):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(path, names, "export", **given) as table:
            places = [table.find(name) for name in names]
            rows = pl.concat(table.batches(places)).select(*also, *map(str, places))
        return [list(row) for row in rows.iter_rows()]

    return cells


@pytest.mark.parametrize("form", SAME)
def test_the_same_cells(read, form):
    assert read(SAME[form]) == ROWS


@pytest.mark.parametrize(
    "null", ["NULL", "null", "NaN", "#N/A", "\\N", "99:99:99", "***", "**:**:** **/**/****", " "]
)
def test_a_null_is_empty(read, null):
    assert read(delimited([HEADER, ["1", null, "Quay"]])) == [["1", None, "Quay"]]


def test_lines_are_counted_past_titles_blanks_and_quoted_breaks(read):
    text = 'Title\nId,Place\n1,"two\r\nlines"\n\n2,a,b\n3,c\n'
    assert read(text, ["Id", "Place"], also=["line", "ragged"]) == [
        [3, False, "1", "two\r\nlines"],
        [6, True, None, None],
        [7, False, "3", "c"],
    ]


def test_a_path_that_ends_in_a_backslash_is_no_escape(read):
    assert read('Id,Place\n"1","C:\\logs\\"\n', ["Id", "Place"]) == [["1", "C:\\logs\\"]]


def test_a_firm_called_total_is_no_totals_row(read):
    rows = [["Total", "2024-03-13 08:15:00", "Quay"]]
    assert read(delimited([HEADER, *rows])) == rows


def test_either_column_of_a_repeated_name_can_be_read(read):
    assert read("Time,Time\n1,2\n", ["Time (2)", "Time"]) == [["2", "1"]]


def test_a_code_page_follows_from_the_names_or_is_set(read):
    assert read("Id,Место\n1,Москва\n".encode("cp1251"), ["Место"]) == [["Москва"]]
    assert read("Id,Place\n1,Łódź\n".encode("cp1250"), ["Place"], encoding="cp1250") == [["Łódź"]]


def test_half_a_letter_does_not_garble_its_line(read):
    assert read("Place,Note\nŁódź,é".encode()[:-1] + b"\n", ["Place"]) == [["Łódź"]]


def test_a_json_key_may_be_nested_or_first_appear_late(read):
    text = '{"Id": 1}\n' * 6000 + '{"Id": 2, "at": {"place": "Quay"}}\n'
    assert read(text, ["Id", "at.place"])[-2:] == [["1", None], ["2", "Quay"]]


@pytest.mark.parametrize(
    "content",
    [
        xlsx(March=[HEADER, ROWS[0]], April=[HEADER, ROWS[1]]),
        zipped(March=delimited([HEADER, ROWS[0]]), April=delimited([HEADER, ROWS[1]])),
    ],
    ids=["workbook", "zip"],
)
def test_of_two_tables_that_fit_one_must_be_named(read, content):
    with pytest.raises(InputError, match=r'"March" and "April".*sheet = '):
        read(content)
    assert read(content, sheet="april") == [ROWS[1]]


CUT = {
    "in a row": CLEAN[:-12],
    "in a quote": CLEAN[: CLEAN.index("Main")],
    "in the last time": delimited([row[:2] for row in (HEADER, *ROWS)])[:-5],
    "zero filled": CLEAN + "\0" * 4096,
    "utf-16": CLEAN.encode("utf-16")[:-3],
    "json lines": JSON_LINES[:-9],
    **{form: SAME[form][:-30] for form in ("gzip", "zip", "xlsx", "parquet", "json list")},
}


@pytest.mark.parametrize("form", CUT)
def test_a_file_cut_short_is_refused(read, form):
    with pytest.raises(InputError, match=r"^export.*cut short"):
        read(CUT[form], HEADER[:2])


REFUSED = {
    "It is empty": lambda: "",
    "not a table": lambda: bytes(range(256)) * 9,
    "web page": lambda: "<html><table><tr><td>Id</td></tr></table></html>",
    "line 2 opens a quote": lambda: delimited([HEADER, *[ROWS[2]] * 4]).replace("Q", '"Q', 1),
    "line 3 is a second header": lambda: delimited([HEADER, ROWS[0], HEADER[::-1], ROWS[1][::-1]]),
    "line of over 1 MB": lambda: CLEAN + "x" * (2 << 20) + "\n",
    "2,001 columns": lambda: ",".join(f"c{n}" for n in range(2001)) + "\n",
    "200 times its size": lambda: zipped(log=CLEAN + "\n" * (70 << 20)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(read, cause):
    with pytest.raises(InputError, match=f"^export: .*{cause}"):
        read(REFUSED[cause]())


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused_before_it_fills_memory(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER)
    book.active["XFD1000000"] = 1
    book.save(saved)
    with pytest.raises(InputError, match="XFD1000000, over the limit"):
        read(saved.getvalue())


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    notes=st.lists(st.text('aé,"\n ', max_size=8), min_size=1, max_size=8),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    block_bytes=st.integers(8, 60),
)
def test_any_text_survives_wherever_the_blocks_are_cut(
    tmp_path_factory, notes, line_end, block_bytes
):
    path = tmp_path_factory.getbasetemp() / "blocks.csv"
    rows = [[str(n), f"<{note}>"] for n, note in enumerate(notes)]
    text = delimited([["Id", "Note"], *rows], lineterminator=line_end, quoting=csv.QUOTE_ALL)
    path.write_bytes(text.encode())
    table = open_delimited(Content(path), ["Id", "Note"], "cp1252", block_bytes)
    found = pl.concat(table.batches([0, 1]))
    assert list(map(list, found.select("0", "1").iter_rows())) == rows
    assert found["line"].to_list() == [
        2 + n + "".join(notes[:n]).count("\n") for n in range(len(notes))
    ]
