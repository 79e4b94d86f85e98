from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.config.table import is_number, parse_columns, parse_number, split_rows
from controller.config.text import read_text
from controller.errors import InputError

SOURCE = Path("table.csv")


def rows(text):
    return list(split_rows(text, SOURCE))


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2.25\n3,4.5",
        "1.5 , -2.25\n3 , 4.5\n",
        "1.5, -2.25\n3, 4.5\n",
        "1,5;-2,25\n3;4,5\n",
        "1,5\t-2,25\n3\t4,5\n",
        "1,5 -2,25\n3 4,5\n",
        "  1.5    -2.25\n  3      4.5\n",
        "1.5|-2.25\n3|4.5\n",
        '"1,5","-2,25"\n"3","4,5"\n',
        "sep=:\n1.5:-2.25\n3:4.5\n",
        "1.5,\u22122.25,,\n,,,\n\n3,45e-1,,\n",
    ],
)
def test_same_numbers_come_from_every_separator_and_decimal_mark(text):
    assert parse_columns(rows(text), (0, 1), SOURCE).tolist() == [[1.5, -2.25], [3.0, 4.5]]


def test_titles_with_commas_do_not_decide_the_separator():
    found = rows("Test day, dry, 2 cars\nSecond title, also with a comma\n# x;y\n1,5;2,5\n3,5;4,5\n")
    assert [row.is_comment for row in found] == [False, False, True, False, False]
    assert found[3].cells == ("1,5", "2,5")


@pytest.mark.parametrize("separator", ",\t")
def test_blanks_inside_cells_do_not_decide_the_separator(separator):
    cells = ("1", "0 days 00:01:20.878", "0 days 00:00:27.269")
    assert rows(separator.join(cells))[0].cells == cells


def test_blanks_separate_words_too_where_nothing_else_does():
    assert rows("car lap class\n7   1   GT\n")[1].cells == ("7", "1", "GT")


def test_line_numbers_count_blank_lines_the_sep_line_and_quoted_line_breaks():
    found = rows('sep=;\na;b\n\n1;"two\nlines"\n;\n2;c\n')
    assert [row.line for row in found] == [2, 4, 7]


def test_cell_beyond_the_end_of_a_short_row_is_empty():
    assert rows("1,2,3\n4,5\n")[1].cell(2) == ""


def test_open_quote_is_refused_at_its_line():
    with pytest.raises(InputError, match=r"table.csv: line 2: a quote"):
        rows('1,2,a\n3,4,"b\n5,6,c\n7,8,d\n')


def test_endless_line_is_refused():
    with pytest.raises(InputError, match="line 2: is longer than"):
        rows("1,2\n" + "3," * 60_000)


def test_file_is_decoded_before_it_is_split(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes("é;y\r\n1;2\r\n".encode("utf-16"))
    assert [row.cells for row in split_rows(read_text(path, 1), path)] == [("é", "y"), ("1", "2")]


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "+1234.5", "1,2345E3"])
def test_grouped_digits_are_read_where_the_cell_is_clear(cell):
    assert parse_number(cell) == 1234.5


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1e999", "1_000", "1.2.3", "12,34.5", "3 m", "-"])
def test_what_is_not_a_finite_number_is_refused(cell):
    with pytest.raises(ValueError, match="number"):
        parse_number(cell)


def test_header_cell_is_not_a_number():
    assert [is_number(cell) for cell in ("x_m", "1,234", "-.5")] == [False, True, True]


def test_comma_before_three_digits_is_refused_unless_another_cell_settles_it():
    with pytest.raises(InputError, match="line 1: '1,234' has a decimal comma or a thousands"):
        parse_columns(rows("1,234;5\n"), (0, 1), SOURCE)
    assert parse_columns(rows("1,234;0,5\n"), (0, 1), SOURCE)[0, 0] == 1.234
    assert parse_columns(rows("1,234;0.5\n"), (0, 1), SOURCE)[0, 0] == 1234


def test_mixed_decimal_marks_are_refused():
    with pytest.raises(InputError, match="line 2: '2,5' does not have the decimal mark"):
        parse_columns(rows("1.5;1\n2,5;1\n"), (0, 1), SOURCE)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(-(10**6), 10**6), st.integers(-(10**6), 10**6)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ","), ("|", ",")]),
)
def test_written_numbers_are_read_back(hundredths, dialect):
    separator, mark = dialect
    points = [[x / 100, y / 100] for x, y in hundredths]
    text = "\n".join(separator.join(f"{value:.2f}".replace(".", mark) for value in point) for point in points)
    assert parse_columns(rows(text), (0, 1), SOURCE).tolist() == points
