"""The sheets of .xlsx, .xls and .ods workbooks.

Each format has a library of its own, because calamine, which reads all three, gives `#DIV/0!` as an
empty cell. A row of errors would then be skipped as a blank row.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from fixsweep.errors import InputError, shortened
from fixsweep.readers.size_limits import MAX_WORKBOOK_BYTES, check_count

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_ODS_ERROR_VALUE = re.compile(rb'office:value-type="\w+"[^<>]{0,200}? \w+:value-type="error"')


@dataclass(frozen=True)
class Sheet:
    title: str
    is_visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]
    """The values from cell A1 on."""


def sheets_of(data: bytes) -> list[Sheet]:
    if data.startswith(OLD_EXCEL):
        return _xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    check_count(
        sum(member.file_size for member in archive.infolist()),
        "bytes when unpacked",
        MAX_WORKBOOK_BYTES,
    )
    if any(name.startswith("xl/workbook") and name.endswith(".xml") for name in names):
        return _xlsx_sheets(data)
    if "mimetype" in names and archive.read("mimetype").startswith(_ODS_TYPE):
        return _ods_sheets(archive)
    raise InputError(
        "this archive is not an .xlsx or .ods workbook. Unpack it, or save the table as .csv or "
        ".npy."
    )


def _optional_library(module: str, kind: str) -> ModuleType:
    """A module of the `formats` extra."""
    try:
        return import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"{kind} files need {package}, of fixsweep's 'formats' extra. Run: pip install "
            f"{package}. Or save it as .xlsx or .csv."
        ) from None


def _xlsx_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
        for sheet in book.worksheets
    ]


def _xlsx_rows(sheet: Any) -> Iterable[Sequence[object]]:
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut the table short
    return sheet.iter_rows(values_only=True)


def _xls_sheets(data: bytes) -> list[Sheet]:
    xlrd = _optional_library("xlrd", ".xls")
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except Exception as error:  # an .xlsx with a password is in the same container
        raise InputError(
            f"this workbook is damaged or has a password ({shortened(error, 100)}). Save it as "
            ".xlsx without one."
        ) from None
    return [
        Sheet(sheet.name, not sheet.visibility, partial(_xls_rows, sheet))
        for sheet in book.sheets()
    ]


def _xls_rows(sheet: Any) -> Iterator[list[object]]:
    import xlrd

    # All of these are stored as numbers.
    meanings: dict[int, Callable[[Any], object]] = {
        xlrd.XL_CELL_ERROR: lambda code: xlrd.error_text_from_code.get(code, "#N/A"),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, sheet.book.datemode),
    }
    for row in sheet.get_rows():
        yield [
            meanings[cell.ctype](cell.value) if cell.ctype in meanings else cell.value
            for cell in row
        ]


def _ods_sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    calamine = _optional_library("python_calamine", ".ods")
    book = calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(archive))
    return [
        Sheet(
            sheet.name,
            sheet.visible == calamine.SheetVisibleEnum.Visible,
            partial(_ods_rows, book, sheet.name),
        )
        for sheet in book.sheets_metadata
    ]


def _with_errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO:
    """LibreOffice saves an error as its text beside a value of "" or 0.

    Without that value, the text is read.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as mended:
        for name in ("mimetype", "META-INF/manifest.xml"):
            mended.writestr(name, archive.read(name))
        mended.writestr(
            "content.xml",
            _ODS_ERROR_VALUE.sub(b'office:value-type="string"', archive.read("content.xml")),
        )
    copy.seek(0)
    return copy


def _ods_rows(book: Any, name: str) -> Iterable[Sequence[object]]:
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_count((last_row + 1) * (last_column + 1))
    return sheet.to_python(skip_empty_area=False)
