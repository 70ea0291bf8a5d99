import re

import numpy as np
import pytest

from smscma import Codebook

STANDARD = Codebook.standard()
ROWS = np.vstack(STANDARD.array)


def table(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def complex_rows(rows):
    return table([f"{value.real:.4f}{value.imag:+.4f}j" for value in row] for row in rows)


VALUES = [(*index, complex(value)) for index, value in np.ndenumerate(STANDARD.array)]
PAIRS = "6,4,4\n" + table([f"{part:.4f}" for part in row] for row in ROWS.view(float))
TIDY = "user,resource,codeword,real,imag\n" + table((*v[:3], v[3].real, v[3].imag) for v in VALUES)
LAYOUTS = {
    "pairs": PAIRS,
    "complex": "6,4,4\n" + complex_rows(ROWS),
    "stacked": complex_rows(ROWS),
    "side by side": complex_rows(np.hstack(STANDARD.array)),
    "tidy": TIDY,
    "tidy from one, sparse, reordered": "Value,Codeword,Resource,User\n"
    + table((str(v).strip("()"), m + 1, r + 1, u + 1) for u, r, m, v in VALUES[::-1] if v),
}
HABITS = {
    "as is": str,
    "byte-order mark": lambda text: "\ufeff" + text,
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "spaces": lambda text: text.replace(",", "   ").replace("\n", " \n "),
    "tabs": lambda text: text.replace(",", "\t"),
    "comma and space": lambda text: text.replace(",", ", "),
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).replace(".", ","),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n,,,\n"),
    "padding": lambda text: text.replace("\n", ",,\n"),
    "titles": lambda text: f"sep=,\nCodebook für 6 users, 2015\n2015\n\n{text}".encode("cp1252"),
    "comments": lambda text: "# 1 2 3\n" + text.replace("\n", " % note\n"),
    "total": lambda text: text + "Total,,,1.5,2\n",
    "fenced": lambda text: f"```csv\n{text}```\n",
    "i for j": lambda text: text.replace("j", "i"),
    "capitals": str.upper,
    "true minus": lambda text: text.replace("-", "−"),
    "matlab display": lambda text: re.sub(r"(?<=\d)([+-])", r" \1 ", text).replace(",", "  "),
}


def load(folder, contents):
    path = folder / "BOOK.CSV"
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return Codebook.load(path)


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1 : number] = [] if line is None else [line]
    return "\n".join(lines)


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_files_as_people_save_them_give_the_same_codebook(layout, habit, tmp_path):
    assert load(tmp_path, HABITS[habit](LAYOUTS[layout])) == STANDARD


def test_numpys_savetxt_reads_back(tmp_path):
    np.savetxt(tmp_path / "book.txt", ROWS)
    assert Codebook.load(tmp_path / "book.txt") == STANDARD


def test_an_index_column_without_a_name_is_skipped(tmp_path):
    lines = [f"{index - 1 if index else ''},{line}\n" for index, line in enumerate(TIDY.split())]
    assert load(tmp_path, "".join(lines)) == STANDARD


def test_aff3ct_text_is_written_as_aff3ct_reads_it(tmp_path):
    Codebook([[[1, -0.5j]], [[2 + 3j, 0]]]).save(tmp_path / "book.cb")
    header, *rows = (tmp_path / "book.cb").read_text().splitlines()
    assert header == "2 1 2"
    assert np.loadtxt(rows).tolist() == [[1, 0, 0, -0.5], [2, 3, 0, 0]]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "found no codebook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("# Created by Octave 7\n", "save -v7"),
        (with_line(PAIRS, 1, "6 4 3"), "line 1: .*power of two"),
        (with_line(PAIRS, 1, "6 4.5 4"), "line 1: expected a whole number in column 2"),
        (with_line(PAIRS, 1, None), "line 1: expected a header"),
        (with_line(PAIRS, 7, "1 2 3 4"), "line 7: expected 8 numbers.* got 4"),
        (with_line(PAIRS, 7, "1 2 3 4 5 6 7 O"), "line 7: .*number in column 8, got 'O'"),
        (with_line(PAIRS, 7, "1 2 3 4 5 6 7 nan"), "line 7: expected a finite number"),
        (with_line(PAIRS, 7, "1;2;;4;5;6;7;8"), "line 7: .*column 3, got ''"),
        (with_line(PAIRS, 7, "1;2;#NAME?;4;5;6;7;8"), "line 7: .*column 3, got '#NAME"),
        (with_line(PAIRS, 7, "1;2;1.234,5;4;5;6;7;8"), "line 7: .*column 3"),
        (with_line(PAIRS, 7, "1 2 (0.3) 4 5 6 7 8"), "line 7: .*column 3"),
        (with_line(LAYOUTS["stacked"], 1, "1j,2j,x,4j"), "line 1: .*column 3"),
        (with_line(PAIRS, 7, None), "line 24: expected 24 rows.* ends after 23"),
        (PAIRS + "0 0 0 0 0 0 0 0", "line 26: expected the end"),
        (with_line(TIDY, 7, None), "no row for user 0, resource 1, codeword 1"),
        (with_line(TIDY, 7, "0,0,0,1,1"), "line 7: user 0, resource 0, codeword 0 occurs twice"),
        (with_line(TIDY, 7, "0,1,1,0,5,0,5"), "line 7: expected 5 cells"),
        (with_line(TIDY, 1, "user,resource,codeword,real,x"), "line 1: .*column named imag"),
        ("user,resource,codeword,value,version\n0,0,0,1,2", "format version 2"),
        (with_line(LAYOUTS["stacked"], 3, "1j,2j"), "line 3: expected 4 values"),
        (with_line(LAYOUTS["stacked"], 3, None), "cannot tell users, resources and codewords"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_anything_else_names_its_cause_and_line(contents, message, tmp_path):
    with pytest.raises(ValueError, match=f"BOOK.CSV: .*{message}"):
        load(tmp_path, contents)
