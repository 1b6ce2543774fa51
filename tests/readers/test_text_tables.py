import io
import itertools

import numpy as np
import pandas as pd
import pytest
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.data_files import read_table

NAMED = {"weights": ("weight", "weights", "w")}
POINTS = [[1.5, -2.25], [1200.75, 4], [0.125, 7.5]]
WEIGHTS = [3, 0, 2.5]
CLEAN = "Town,x,y,Weight\nZürich,1.5,-2.25,3\nNew York,1200.75,4,0\nBern,0.125,7.5,2.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BARE = "1.5,-2.25\n1200.75,4\n0.125,7.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, vector=False, **options):
        path = tmp_path / "towns.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, options, named={} if vector else NAMED, vector=vector)

    return read


WITH_WEIGHTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "gbk": CLEAN.replace("Bern", "北京").encode("gbk"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "blank lines": CLEAN.replace("\n", "\r\n \r\n,,,\r\n"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200.75", '"1,200.75"'),
    "declared delimiter": "sep=;\n" + GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "tabs and a number in a name": CLEAN.replace(",", "\t").replace("Bern", "District 9"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "spaces and units": CLEAN.replace(",", " ").replace("x y", "x (km) y (km)"),
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.split("\n")[:4]).replace(
        "\n", "\n|---|---|---|---|\n", 1
    ),
    "title": "Towns of the survey, 2024\nYear,2024\n\n" + CLEAN,
    "title above spaces": "Survey 2024 of all the towns\n" + CLEAN.replace(",", " "),
    "units row": CLEAN.replace("Weight\n", "Weight\n,km,km,kg\n"),
    "dashes for units": CLEAN.replace("Weight\n", "Weight\n,-,-,-\n"),
    "total and source": CLEAN + "Total,1202.375,9.25,5.5\n\nFrom the census\n",
    "comments": "# exported today\n" + CLEAN.replace("Bern", "% moved\nBern"),
    "upper case and unit": CLEAN.replace("Weight", " WEIGHT (kg) "),
    "other order": "w,y,x\n3,-2.25,1.5\n0,4,1200.75\n2.5,7.5,0.125\n",
    "joined files": CLEAN.replace("Bern", "\ufeffTown,x,y,Weight\nBern"),
    "awkward names": CLEAN.replace("Bern", '"Bern, ""old""\ntown"').replace("Zürich", "1860"),
    "typographic minus": CLEAN.replace("-", "−"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "r table": '"x" "y" "w"\n"1" 1.5 -2.25 3\n"2" 1200.75 4 0\n"3" 0.125 7.5 2.5\n',
}


@pytest.mark.parametrize("form", WITH_WEIGHTS)
def test_every_form_gives_the_clean_result(read, form):
    table = read(WITH_WEIGHTS[form])
    assert table.values.tolist() == POINTS
    assert table.named["weights"].tolist() == WEIGHTS


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(",", ", "),
        BARE.replace(",", ";").replace(".", ","),
        BARE.replace(",", " ").replace(".", ","),
        "My towns\n" + BARE,
        "A,1.5,-2.25\nB,1200.75,4\nC,0.125,7.5",
        "1.5\t\t-2.25\n1200.75\t4\n0.125\t\t7.5",
        "   1.5000D+00  -2.2500D+00\n   1.20075e+03 4 # big\n .125 +7.5\n",
    ],
)
def test_tables_without_a_header(read, text):
    table = read(text)
    assert (table.values.tolist(), table.named) == (POINTS, {})


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_header_that_numpy_writes_as_a_comment(tmp_path, delimiter):
    path = tmp_path / "a.txt"
    np.savetxt(path, np.column_stack([POINTS, WEIGHTS]), delimiter=delimiter, header="x y weight")
    table = read_table(path, {}, named=NAMED)
    assert (table.values.tolist(), table.named["weights"].tolist()) == (POINTS, WEIGHTS)


def test_random_tables_written_by_pandas_come_back_exactly(read):
    rng = np.random.default_rng(0)
    styles = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", "."), (",", ",")]
    for (sep, decimal), rows, columns, form in itertools.product(styles, (1, 2, 150), (1, 2, 7), range(4)):
        values = rng.normal(size=(rows, columns)) * 10.0 ** rng.integers(-8, 8)
        frame = pd.DataFrame(values, columns=[f"c{k}" for k in range(columns)] if form % 2 else None)
        if sep == " " and form == 2:
            continue  # numbers as a header, with no blank corner to tell them from data
        text = frame.to_csv(sep=sep, decimal=decimal, header=form > 0, index=form > 1)
        options = {"decimal": ","} if decimal == "," and columns == 1 and form < 2 else {}
        assert read(text, **options).values.tolist() == values.tolist(), text[:200]


def test_the_summary_says_what_was_read(read):
    assert read(CLEAN).summary == "towns.csv: 3 rows, columns x, y; weights from 'Weight'; names in 'Town' left out"
    summary = read(("Survey\n" + GERMAN + "Total;1;2;3").encode("cp1252")).summary
    for note in ("'Survey' above", "'Total' below", "decimal commas", "cp1252"):
        assert note in summary


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "id,x,y\n7,1,2\n9,3,4",
            r"row 2, column 1 \('id'\).*\[\"x\", \"y\"\]",
            {"columns": ["X", "y"]},
            [[1, 2], [3, 4]],
        ),
        ("1,5,6\n2,7,8\n3,9,0", r"row 1, column 1.*columns = \[2, 3\]", {"columns": [3, 2]}, [[6, 5], [8, 7], [0, 9]]),
        ("1,5,6\n2,7,8\n3,9,0", 'columns = "all"', {"columns": "all"}, [[1, 5, 6], [2, 7, 8], [3, 9, 0]]),
        ("x,y,people\n1,2,30", r"column 3 \('people'\).*weights = 3", {"weights": 3}, [[1, 2]]),
        ("a,b,weight_kg\n1,2,30", "weights = 3", {"weights": "weight_kg"}, [[1, 2]]),
        ("Ost,Nord,Gewicht\n1,2,30", "weights = 3", {"weights": "gewicht"}, [[1, 2]]),
        ("a,w,Weight\n1,2,3", "weights could be", {"weights": "weight"}, [[1, 2]]),
        ("x,y,z\n1,2,3\n\n4,5,", r"row 4, column 3 \('z'\) is empty", {"columns": [1, 2]}, [[1, 2], [4, 5]]),
        ("1,2\n3,4,5\n6,7", "row 2, column 3: most rows", {"columns": [1, 2]}, [[1, 2], [3, 4], [6, 7]]),
        ("a;b\n1.234;5", r"row 2, column 1: '1.234' could be 1.234 or 1234", {"decimal": ","}, [[1234, 5]]),
        ("a\tb\n5\t1,234", "row 2, column 2.*decimal", {"decimal": ","}, [[5, 1.234]]),
        ("0,1\n2.5,3.5\n4.5,5.5", "header = true", {"header": True}, [[2.5, 3.5], [4.5, 5.5]]),
        ("0,1\n2.5,3.5\n4.5,5.5", "header = false", {"header": False}, [[0, 1], [2.5, 3.5], [4.5, 5.5]]),
        ("2\n5,6\n7,8", "row 1, column 2.*skip_rows = 1", {"skip_rows": 1}, [[5, 6], [7, 8]]),
        ("5,6\n7,8\nEOF", "row 3, column 1.*skip_footer = 1", {"skip_footer": 1}, [[5, 6], [7, 8]]),
        ("A,1,2\n#3,4,5\nB,6,7", "row 2.*comment", {"comment": "#"}, [[1, 2], [6, 7]]),
        ("A,1,2\n#3,4,5\nB,6,7", "row 2.*comment", {"comment": ""}, [[1, 2], [4, 5], [6, 7]]),
        ("1:2\n3:4", "delimiter", {"delimiter": ":"}, [[1, 2], [3, 4]]),
    ],
)
def test_the_option_in_the_message_settles_the_doubt(read, text, message, options, expected):
    with pytest.raises(InputError, match=f"^towns.csv: .*{message}"):
        read(text)
    assert read(text, **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[(CLEAN.replace("7.5", bad), "row 4, column 3") for bad in ("", "NaN", "1e999", "#N/A", "7_5", "7 km", "(7)")],
        *[(f"1;2;3;4;5,5\n9;2;3;{bad};5", "row 2, column 4") for bad in ("nan", "4_0", "4.5")],
        ("NA,NA\n1,2\n3,4", "row 1, column 1"),
        ("x,y\nNA,NA\n1,2", "row 2, column 1"),
        ("a,b\n1,2 km\n3,4 km", "row 2, column 2"),
        ("a,b,w\n1,2,\n3,4,", "row 2, column 3"),
        (CLEAN + "Basel,,,\n", "row 5, column 2"),
        ("1,5;2\n3.5;4", "row 2, column 1.*decimal mark"),
        (CLEAN.replace("New", '"New'), "row 3: a quote"),
        (CLEAN.replace("Zü", '"Zü').replace("Bern", 'Bern"'), "row 2: a quote"),
        ("1,2\n3\0\0\0004,5", "damaged"),
        ("x,y\n", "no cell holds a number"),
        ("w\n1\n2", "no column of values"),
        ("\n\n", "no table"),
        ("1\n" * 2_000_001, "limit of 2,000,000 rows"),
    ],
    ids=lambda text: text[-25:],
)
def test_bad_cells_are_never_dropped(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colums": [1]}, "Did you mean 'columns'"),
        ({"columns": [0]}, "from 1"),
        ({"columns": [9]}, "the last is 4"),
        ({"columns": ["x", 2]}, "twice"),
        ({"weights": "wieght"}, "Did you mean 'Weight'"),
        ({"header": "yes"}, "true or false"),
        ({"sheet": 1}, "does not apply"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "ascii"}, "not valid ascii"),
        ({"skip_footer": 9}, "no cell"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_options_that_change_the_reading(read):
    assert read("x,y,z,w\n1,2,3,4", weights=False, columns="all").values.tolist() == [[1, 2, 3, 4]]
    assert read("a,b,вес\n1,2,3".encode("cp1251"), encoding="cp1251", weights="ВЕС").named["weights"] == [3]
    assert read("2020,height\nA,1.5\nB,2.5", header=True).values.tolist() == [[1.5], [2.5]]
    assert read(BARE, transpose=True).values.T.tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    ["3\n0\n2.5", "3,0,2.5", "3 0 2,5", "weight\n3\n0\n2,5", "A;3\nB;0\nC;2,5", "3,\n0,\n2.5,\n", "a,b,c\n3,0,2.5"],
)
def test_vectors(read, text):
    assert read(text, vector=True).values.tolist() == WEIGHTS


def test_a_matrix_is_no_vector(read):
    with pytest.raises(InputError, match="3 rows and 2 columns"):
        read(BARE, vector=True)


@pytest.mark.slow
def test_mangled_files_give_finite_values_or_a_message(read):
    rng = np.random.default_rng(1)
    texts = [text for text in WITH_WEIGHTS.values() if isinstance(text, str)] + [BARE]
    results = []
    for _ in range(1500):
        characters = list(texts[rng.integers(len(texts))])[: rng.integers(3, 150)]
        for at in rng.integers(len(characters), size=3):
            characters[at] = rng.choice(["", *',;\t \n"#.-01a'])
        try:
            results.append(read("".join(characters)).values)
        except InputError as error:
            assert len(str(error)) < 400
    assert len(results) > 100
    assert all(values.size and np.isfinite(values).all() for values in results)


DAYS = pd.date_range("2021-09-01 10:30", periods=4, freq="MS")
DATES = [
    *(list(DAYS.to_period(unit).astype(str)) for unit in "DMQ"),
    *(
        list(DAYS.strftime(form))
        for form in (
            "%Y/%m",
            "%m/%Y",
            "%m-%Y",
            "%YM%m",
            "%G-W%V",
            "%b-%y",
            "%d-%b-%Y",
            "%d %b %y %H:%M",
            "%Y-%m-%d %H:%M",
        )
    ),
]


@pytest.mark.parametrize("dates", DATES, ids=lambda dates: dates[0])
def test_dates_are_left_out_and_no_dated_row_is(read, dates):
    sales = [12.5, 14, 11, 9]
    for header in (True, False):
        series = pd.Series(sales, pd.Index(dates, name="When"), name="Sales")
        assert read(series.to_csv(header=header), vector=True).values.tolist() == sales
        for row in range(4) if dates[0] != "Sep-21" else ():  # that one is a name like any other
            with pytest.raises(InputError, match=f"row {row + 1 + header}, column 2.* is empty"):
                read(series.mask(np.arange(4) == row).to_csv(header=header), vector=True)
            with pytest.raises(InputError, match=f"row {row + 1 + header}, column 2.*'about 5'"):
                read(series.astype(object).mask(np.arange(4) == row, "about 5").to_csv(header=header), vector=True)


@pytest.mark.parametrize(
    "cells",
    ["2021-01 3 2021-03", "2021-13 2021-14 2021-15", "1/2000 3/2000 7/2000", "10-12 11-12 12-12", "1-May 2-May 3-Jun"],
)
def test_what_may_be_numbers_is_not_left_out_as_dates(read, cells):
    with pytest.raises(InputError, match="row 2, column 1"):
        read("a,b\n" + "".join(f"{cell},5\n" for cell in cells.split()))


@pytest.mark.parametrize("row", range(4))
def test_an_empty_cell_of_a_single_column_stops_the_reading(read, row):
    series = pd.Series([1.5, 7, 2, 3], name="b").mask(np.arange(4) == row)
    for header, options in itertools.product((True, False), ({}, {"delimiter": ","})):
        with pytest.raises(InputError, match=f"row {row + 1 + header}, column 1 is empty"):
            read(series.to_csv(index=False, header=header), vector=True, **options)


@pytest.mark.filterwarnings("error")
def test_a_blank_row_within_a_single_column_is_warned_of(read):
    book = io.BytesIO()
    pd.Series([1.5, None, 2, 3], name="b").to_excel(book, index=False, startcol=1)
    for content in ("b\n1.5\n\n2\n3\n", "b,\n1.5,\n,\n2,\n3,\n", book.getvalue()):
        with pytest.warns(SweepWarning, match="towns.csv: row 3 holds no value"):
            assert read(content, vector=True).values.tolist() == [1.5, 2, 3]
    with pytest.warns(SweepWarning, match="row 2 holds no value"):
        read("b\n\n1.5\n2\n3", vector=True)
    for content in ("\nb\n1.5\n2\n3\n\n", "1.5\n\n2\n\n3", "1.5\n# note\n2\n3", 'A,1.5\n""\nB,2\nC,3'):
        assert read(content, vector=True).values.tolist() == [1.5, 2, 3]
