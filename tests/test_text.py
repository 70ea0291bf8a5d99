"""The decoder and the table reader that all files share."""

import codecs
from decimal import Decimal

import pytest

from smscma.files import decoded
from smscma.files.cells import real_number
from smscma.files.table import parse_table

TEXT = "name,µs – €\r\nA,1\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        codecs.BOM_UTF32_BE + TEXT.encode("utf-32-be"),
        codecs.BOM_UTF8 + TEXT.encode("cp1252"),
        TEXT.encode() + b"\x1a\0\0",
    ],
)
def test_every_encoding_gives_the_same_text(data):
    assert decoded(data) == TEXT


@pytest.mark.parametrize("sign", ["±", "°", "Es/σ²", "−0.5", "“x”", "ÄÖ"])
def test_a_short_table_is_not_taken_for_a_likelier_language(sign):
    text = f"snr,{sign}\n0,0.1\n"
    assert [decoded(text.encode(name)) for name in ("utf-8", "utf-16-le")] == [text, text]


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis", "cp1251"])
def test_a_comment_in_a_foreign_code_page_leaves_the_numbers_alone(encoding):
    assert decoded("% “Сетка”\n0,0.1\n".encode(encoding)).endswith("\n0,0.1\n")


def test_short_and_binary_data_decode_without_an_error():
    assert [decoded(b""), decoded(b"a"), decoded(b"a\x81")] == ["", "a", "a\x81"]
    assert decoded(b"a stray \0 in a line\n") == "a stray \0 in a line\n"
    assert "\0" in decoded(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(
            (cell, "0.015")
            for cell in (
                "1,5e-2",
                "1.5 %",
                "1.5×10^-2",
                "**1.5 × 10⁻²**",
                "~0.015",
                "1.5*10^(-2)",
                ".015",
            )
        ),
        *((cell, "-12500") for cell in ("−12,500", "'-12 500", "-12’500.0")),
        ("10^{-3}", "0.001"),
        *((cell, None) for cell in ("", "1_0", "nan", "1,2,3", "(0.5)")),
    ],
)
def test_a_number_is_read_as_people_write_it(cell, value):
    assert real_number(cell) == (value and Decimal(value))


def rows(text):
    return parse_table("t.csv", text, lambda keys: {"name", "x"} <= keys)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nA,1,2\nTotal,1,2\n",
        "x,name,y\n1,A,2\n,Mean,2\n",
        "| name | x | y |\n|:---|-:|---|\n| A | 1 | 2 |\n",
        "# name x y\nA 1 2\n# the end, at last, really\n",
        'x by name\n\n% name\tx\ty\n# said, "he\nA\t1\t2\n',
    ],
)
def test_titles_rules_comments_and_totals_are_no_rows(text):
    assert [(row.text("name"), row.real("x"), row.real("y")) for row in rows(text)] == [("A", 1, 2)]


def test_a_row_with_words_of_its_own_may_be_called_mean():
    assert len(rows("name,x,a,b\nMean,1,qam4,awgn\n#2,1,,3\n")) == 2


@pytest.mark.parametrize("last", ["B,3,\n", 'B,3,"from fig 4\n', 'B,3,"fig 4"\n', ""])
def test_a_quote_that_is_left_open_is_refused_with_its_line(last):
    with pytest.raises(ValueError, match="line 3: a quote opens"):
        rows(f'name,x,note\nA,0,\nA,1,"from fig 3\nA,2,\n{last}')


def test_a_quoted_cell_may_span_lines():
    first, second = rows('name,x\n"A\n# ""b""",0\nB,1\n')
    assert (first.text("name"), second.line) == ('A\n# "b"', 4)
