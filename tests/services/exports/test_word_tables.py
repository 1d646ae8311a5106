import docx

from services.exhibits.description import Table
from services.exports.word import styles
from services.exports.word.tables import add_table


def written(rows, inches):
    document = docx.Document()
    for name in (styles.CELL, styles.NOTE):
        document.styles.add_style(name, docx.enum.style.WD_STYLE_TYPE.PARAGRAPH)
    headings, formats = ["Case", "Expected", "Unexpected", "Shortfall"], ["text", "1", "1", "0"]
    add_table(document, Table(key="", title="", headings=headings, formats=formats, rows=rows), inches)
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in document.tables]


def test_a_short_table_is_turned_only_if_it_is_too_wide():
    rows = [["Base", 1, 2, 3], ["Stress", 4, 5, 6]]
    (wide,), (narrow,) = written(rows, 6), written(rows, 2)
    assert wide[1:] == [["Base", "1.0", "2.0", "3"], ["Stress", "4.0", "5.0", "6"]]
    assert narrow == [list(column) for column in zip(*wide, strict=True)]


def test_a_long_one_is_split_and_each_part_has_the_labels():
    first, second = written([[f"n{number}", 1, 2, 3] for number in range(9)], 2)
    assert (first[0], second[0]) == (["Case", "Expected", "Unexpected"], ["Case", "Shortfall"])
    assert second[-1] == ["n8", "3"]
