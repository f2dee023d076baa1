"""CSV means the same however it is saved, and what is ambiguous is named."""

import csv

import pytest

import passivegrasp as pg
from passivegrasp.text.decoding import read_lines, read_raw_lines
from passivegrasp.text.tables import read_table, stream_table, write_table

KNOWN = ["name", "fx", "fy"]
CLEAN = "name,fx,fy\nlevé,1.5,-2\n1,0.001,1200\n"

SAME = {
    "clean": CLEAN,
    "mark and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": "name;fx;fy\nlevé;1,5;-2\n1;1E-03;1 200\n",
    "grouped": "name;fx;fy\nlevé;1,500;−2\n1;0,001;1.200,0\n",
    "quoted decimal commas": 'name,fx,fy\nlevé,"1,5",-2\n1,"0,001",1200\n',
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Loads, by name\n,,\n" + CLEAN,
    "empty rows and columns": ",name,fx,fy,,\n\n,levé,1.5,-2,,\n,,,,,\n,1,.001,1200,,\n\n",
    "header case and order": ' FY , Name ,"F_x"\n-2,levé, 1.5\n1200,1,0.001',
    "comments": "# made by hand\nname,fx,fy,Notes\nlevé,1.5,-2,up\n# slowly, now\n1,0.001,1200,\n",
    "pandas index": ",name,fx,fy\n0,levé,1.5,-2\n1,1,0.001,1200\n",
    "numpy": "# name fx fy\nlevé 1.5e+00  -2.0e+00\n1 1.0e-03 1.2e+03\n",
    "joined files": "name,fx,fy\nlevé,1.5,-2\nname,fx,fy\n1,0.001,1200\n",
}


def rows(*tables):
    return [
        row for t in tables for row in zip(t.columns["name"], t.numbers("fx"), t.numbers("fy"), strict=True)
    ]


@pytest.mark.parametrize("way", SAME)
def test_same_table(written, way):
    path = written("t.csv", SAME[way])
    assert rows(read_table(path, KNOWN)) == [("levé", 1.5, -2), ("1", 0.001, 1200)]
    assert rows(*stream_table(path, KNOWN)) == [("levé", 1.5, -2), ("1", 0.001, 1200)]


def test_legacy_code_page(written):
    path = written("t.csv", CLEAN.encode("cp1252"))
    for read in (lambda: read_table(path, KNOWN), lambda: next(stream_table(path, KNOWN))):
        assert read().columns["name"] == ["levé", "1"]


@pytest.mark.parametrize("header", ["name,fx [kN],Fy (lbf)", "name,fx,fy\n-,[kN],lbf"])
def test_units_in_the_header(written, header):
    table = read_table(written("t.csv", f"{header}\na,1,2"), KNOWN)
    assert (table.units, rows(table)) == ({"fx": "kN", "fy": "lbf"}, [("a", 1, 2)])


def test_bare_numbers(written):
    table = read_table(written("t.csv", "1,5;2\n3;4\n"), KNOWN, headless=[["fx"], ["fx", "fy"]])
    assert (table.numbers("fx").tolist(), table.lines) == ([1.5, 3], [1, 2])


def test_pieces_cover_the_file(written):
    path = written("t.csv", "fx\n" + "\n".join(map(str, range(250))))
    pieces = [piece.numbers("fx").tolist() for piece in stream_table(path, KNOWN, rows=100)]
    assert pieces == [list(range(100)), list(range(100, 200)), list(range(200, 250))]
    with pytest.raises(pg.InputError, match="limit of 249 rows"):
        read_table(path, KNOWN, most_rows=249)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,fx,fyy\na,1,2", "line 1: unknown column 'fyy'. Did you mean 'fy'"),
        ("name,fx,FX\na,1,2", "'fx' is repeated"),
        ("name,fx\na,1", "'fy' is missing"),
        ("name,fx,fy\na,1,5,2,5", "line 2: .*semicolons"),
        ("name,fx,fy\n\na,,2", "line 3, column 'fx': the number is missing"),
        ("name,fx,fy\na,nan,2", "expected a number, not 'nan'"),
        ("name,fx,fy\na,1e999,2", "finite"),
        ("name;fx;fy\na;1.200;2,5", "'1.200' may be a fraction or mean 1200"),
        ("name;fx;fy\na;1.200;2", "'1.200' may be a fraction or mean 1200"),
        ('name,fx,fy\na,"1,200",2', "'1,200' may be a fraction or mean 1200"),
        ("name,fx,fy\na,1,2\nTotal,1,2", "line 3: 'Total' looks like a summary"),
        ("name,fx,fy\n", "no row"),
        ("a,b\n1,2", "no header"),
        ("\n", "empty"),
        ("name,fx,fy" + ",x" * 1000, "limit of 1000 columns"),
    ],
)
def test_faults(written, content, message):
    with pytest.raises(pg.InputError, match=rf"t\.csv: .*{message}"):
        rows(read_table(written("t.csv", content), KNOWN))


def test_written_names_are_no_formulas_and_read_back(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "'=a", "'a", 'é, "b"\nc']
    write_table(tmp_path / "t.csv", KNOWN, [(name, -1e-3, 0.1 + 0.2) for name in names])
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        cells = list(csv.reader(file))
    assert cells[1] == ["'=1+1", "-0.001", "0.30000000000000004"]
    assert not any(row[0].startswith(tuple("=+-@")) for row in cells)
    assert rows(read_table(tmp_path / "t.csv", KNOWN)) == [(name, -1e-3, 0.1 + 0.2) for name in names]


def test_a_line_over_the_limit_spoils_no_other(written):
    path = written("lines.jsonl", "a\r\n" + "b" * 100 + "\n\0\né")
    assert list(read_raw_lines(path, most_bytes=10)) == [b"a\n", b"b" * 11, b"\0\n", "é".encode()]
    with pytest.raises(pg.InputError, match="a line is longer"):
        list(read_lines(path, most_bytes=10))
