import datetime
import sys

import pytest
import xlwt
from fixsweep.errors import InputError
from fixsweep.readers.data_files import read_table
from odf import opendocument, table, text

NAMED = {"weights": ("weight", "w")}
ERROR = "#DIV/0!"
CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"


def save_xls(path, sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell == ERROR:
                    sheet.row(row).set_cell_error(column, ERROR)
                elif isinstance(cell, datetime.date):
                    sheet.write(row, column, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD"))
                elif cell is not None:
                    sheet.write(row, column, cell)
    book.save(path)


def ods_cell(value):
    """As LibreOffice saves it."""
    if value is None:
        return table.TableCell()
    if value == ERROR:
        cell = table.TableCell(valuetype="string", stringvalue="")
        cell.setAttrNS(CALC, "value-type", "error")
    elif isinstance(value, datetime.date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="float", value=value)
    cell.addElement(text.P(text=str(value)))
    return cell


def save_ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=title))
        for cells in rows:
            sheet.addElement(row := table.TableRow())
            for cell in cells or [None]:
                row.addElement(ods_cell(cell))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=10**6))
        rest.addElement(table.TableCell(numbercolumnsrepeated=1024))
    book.save(str(path))


@pytest.fixture(params=[save_xls, save_ods])
def save(request, tmp_path):
    def save(**sheets):
        request.param(tmp_path / "book", sheets)
        return tmp_path / "book"

    return save


def test_a_table_as_people_lay_it_out(save):
    day = datetime.date(2024, 5, 1)
    rows = [[], [None, "Town", "X", "Y", "Weight", "Seen"], [None, "A", 0.1, "2,5", 1, day], [None, "B", 3, 4, 0, day]]
    path = save(empty=[], notes=[["Read me"]], towns=rows)
    found = read_table(path, {}, named=NAMED)
    assert (found.values.tolist(), found.named["weights"].tolist()) == ([[0.1, 2.5], [3, 4]], [1, 0])
    assert "sheet 'towns'" in found.summary
    assert read_table(path, {"columns": [3]}, vector=True).values.tolist() == [0.1, 3]


def test_a_sheet_is_never_guessed(save):
    path = save(Old=[[1, 2]], New=[[3, 4]])
    with pytest.raises(InputError, match='sheet = "Old"'):
        read_table(path, {})
    assert read_table(path, {"sheet": 2}).values.tolist() == [[3, 4]]


def test_an_error_is_neither_a_number_nor_a_blank_row(save):
    with pytest.raises(InputError, match=f"row 3, column 1: '{ERROR}'"):
        read_table(save(data=[[], [1.5], [ERROR], [2.5]]), {}, vector=True)


def test_a_file_cut_short(save):
    path = save(data=[[1.5]])
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, {})


def test_a_missing_library_is_named(save, monkeypatch):
    path = save(data=[[1.5]])
    for module in ("xlrd", "python_calamine"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install (xlrd|python-calamine)"):
        read_table(path, {})
