import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smscma import Codebook

pytestmark = pytest.mark.filterwarnings("error")

BOOK = Codebook(Codebook.named("4x6").array.round(4))


def matrix(rows, number="{0:.4f}{1}{2:.4f}i", gap=" ", end=";\n"):
    def spelt(z):
        return number.format(z.real, "-" if z.imag < 0 else "+", abs(z.imag)) if z else "0"

    return "[" + end.join(gap.join(map(spelt, row)) for row in rows) + "]"


def pages(target="CB(:,:,{})", arrays=BOOK.array, after="", **look):
    lines = (f"{target.format(n)} = {matrix(a, **look)}{after};\n" for n, a in enumerate(arrays, 1))
    return "".join(lines)


PLAIN = pages()
ALL = ", ".join(map(matrix, BOOK.array))
FORMS = {
    "plain": PLAIN,
    "preallocated": "clear all; K = 4; J = 6;\nCB = zeros(K, 4, J);\n" + PLAIN + "snr = 0:2:10;",
    "preallocated by computed sizes": "CB = zeros(size(F, 1), 2^2, J);\n" + PLAIN,
    "1j* and dots": pages(number="{0:.4f}{1}1j*{2:.4f}", end="; ... note\n"),
    "*i and commas": pages(number="{0:.4f}{1}{2:.4f}*i", gap=",", end=";"),
    "as MATLAB shows it": pages(number="{0:.4f} {1} {2:.4f}i", gap="   ", end="\n"),
    "brackets and exponents": pages(number="({0:.4e} {1}{2:.4E}j)"),
    "comments": pages(end=" % it's [a row\n  % more\n"),
    "block comments": f"%{{\n%{{\n%}}\nCB = 1;\n%}}\n{PLAIN} %{{\nCB(:,:,1) = ones(4);\n%}}",
    "texts": f"disp('50% [ it''s'); t = \"CB = [\";\n{PLAIN}y = x'; title('CB = 1')",
    "a field": pages("PAR.CB(:, :, {})"),
    "users first": pages("CB({},:,:)"),
    "a page for each codeword": pages(arrays=BOOK.array.transpose(2, 0, 1), after=".'"),
    "conjugate transposed": pages(arrays=BOOK.array.conj().swapaxes(1, 2), after="'"),
    "scaled": pages(arrays=2 * BOOK.array, after="/2"),
    "cells": "CB = cell(1, 6);\n" + pages("CB{{1,{}}}"),
    "a cell array": f"CB = {{{ALL}}};",
    "cat": f"CB = cat(3, {ALL});",
    "numbered": pages("codebook_{}"),
    "numbered, then joined": pages("C{}") + "CB = cat(3, C1, C2, C3, C4, C5, C6);",
    "side by side": pages("c{}") + "X = [c1 c2, c3 c4 ...\n c5 c6];",
    "occupied rows only": "CB = zeros(4, 4, 6);\n"
    + "".join(
        f"CB({np.flatnonzero(used) + 1}, 1:4, {u + 1}) = {matrix(BOOK.array[u, used])};"
        for u, used in enumerate(BOOK.graph.T)
    ),
    "in a function": f"function CB = book()\n{PLAIN}end\n",
    "in one branch": f"CB = zeros(4, 4, 6);\nif M == 4\n{PLAIN}else\nerror('no');\nend",
    "in a simulation": f"F = [1 0; 0 1];\n{PLAIN}h = zeros(4, 6, 100);\n"
    "for i = 1:10\n  h(:, :, i) = randn(4, 6); y = CB(:, x(end), 1);\nend",
    "replaced": f"CB = ones(2);\nclear\n{pages(arrays=-BOOK.array)}{PLAIN}",
    "a spare one after return": f"{PLAIN}return\n{pages(arrays=-BOOK.array)}",
    "kept by clearvars": pages(arrays=BOOK.array[:5])
    + f"clearvars -except CB\nCB(:,:,6) = {matrix(BOOK.array[5])};",
    "copied into a field of its name": PLAIN + "runs(1).CB = CB;",
    "from Windows": PLAIN.replace("\n", "\r\n").replace("-", "−"),
}


def load(folder, text, name="book.txt", **options):
    (folder / name).write_bytes(text.encode())
    return Codebook.load(folder / name, **options)


@pytest.mark.parametrize("form", FORMS)
def test_literal_assignments_give_the_codebook(form, tmp_path):
    assert load(tmp_path, FORMS[form]) == BOOK


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "CB = CB / sqrt(2);", r"computed with sqrt\(…\), on line 25"),
        (pages(after="*exp(1i*pi/3)"), r"computed with exp\(…\), on line 1\."),
        (pages(after="*scale"), "computed from scale, on line 1"),
        (PLAIN + "for u = 1:6, CB(:,:,u) = 2*CB(:,:,u); end", "computed in a loop, on line 25"),
        (PLAIN + "if loud CB = 2*CB; end", "on line 25"),
        (PLAIN + "CB *= 2;", "on line 25"),
        (PLAIN + "[CB, F] = rotated(CB);", "computed with rotated"),
        (f"switch n\ncase 1\n{PLAIN}case 2\nCB = zeros(4, 4, 6);\n{PLAIN}end", "a condition"),
        ("i = find(x);\n" + pages(number="{0}{1}{2}*i"), "computed from i"),
        (pages("C{}") + "CB = normalised(C1, C2);", "computed with normalised"),
        (pages("C{}", BOOK.array[:5]) + "C6 = rot90(C5);", "computed with rot90"),
        (pages("user({}).CB"), "found no codebook that is written out"),
        ("CB = generate(4, 6)\n", "computed with generate"),
    ],
    ids=lambda value: value if len(value) < 50 else "script",
)
def test_computed_values_are_named_with_the_way_to_save_them(text, cause, tmp_path):
    with pytest.raises(
        ValueError, match=f"(?={'.*' + cause}).*" + re.escape("save('codebook.mat'")
    ):
        load(tmp_path, text, "book.m")


def test_a_variable_picks_among_several(tmp_path):
    text = PLAIN + pages("other(:,:,{})", -BOOK.array)
    with pytest.raises(ValueError, match="several variables"):
        load(tmp_path, text)
    assert load(tmp_path, text, variable="other") == Codebook(-BOOK.array)


def test_a_computed_codebook_beside_the_literal_one_draws_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="CB is read. codebook is computed with norm"):
        assert load(tmp_path, PLAIN + "codebook = CB / norm(CB(:));") == BOOK


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CB(:,:,1) = [1 2i;\n3 +4i 5];", "first row has 2 values, and the one on line 2 has 3"),
        (PLAIN + "CB(:,:,7) = [1 2];", r"expected the size \[4, 4, 1\], got \[1, 2\], on line 25"),
        (PLAIN + "CB(:,:,7) = [1 2\n", r"line 25: \[ is never closed"),
        (PLAIN + "CB(:,:,60000) = 1;", "limited to 65536 values"),
        ("a = zeros(256);\n" + "b = [a];\n" * 200, "limited to 8388608 values"),
        ("CB = " + "[" * 5000 + "]" * 5000 + ";", "CB is not valid"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_script_is_refused_with_its_cause(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, text)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(PLAIN)), st.text("[](){};:,'.=+-*/ \n01ijeCB%", max_size=6))
def test_any_slip_gives_a_codebook_or_a_clear_error(tmp_path_factory, place, typed):
    try:
        codebook = load(tmp_path_factory.getbasetemp(), PLAIN[:place] + typed + PLAIN[place:])
    except (ValueError, UserWarning) as error:
        assert re.search("book.txt: |axes|CB", str(error))
    else:
        assert np.isfinite(codebook.array).all()
