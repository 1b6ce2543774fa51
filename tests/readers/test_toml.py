import contextlib
import tomllib

import pytest
import tomli_w
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.toml import read_toml
from fixsweep.readers.toml_repair import standard_toml
from hypothesis import given, settings
from hypothesis import strategies as st

SWEEP = '''# Städte: it's a "test"
[grid]
eta = [3, 4]  # a comment
p = { linspace = [0.5, 1, 6] }

[algorithm.mine]
steps = """
w = x + 0.1*(x - x_prev)
x_next = T(w)
"""
'''


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "sweep.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_toml(path)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(SWEEP.replace("\n", line_end).encode(encoding)) == tomllib.loads(SWEEP)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [('"η" = "3"', "cp1253"), ('"η" = "3"', "gbk"), ('"ν_n" = "ξ/2"', "cp932"), ('a = "Müller (n+1)²"', "cp1252")],
)
def test_a_code_page_that_matters_is_announced(read, text, encoding):
    with pytest.warns(SweepWarning, match=encoding):
        assert read(text.encode(encoding)) == tomllib.loads(text)


def test_a_stray_byte_does_not_spoil_the_utf8_around_it(read):
    with pytest.warns(SweepWarning):
        assert read('η = "ξ/ν" # f'.encode() + b"\xfcr") == {"η": "ξ/ν"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("η = [3, 4]\nν_n = 1\nξₙ = 2\nEta = 5", {"η": [3, 4], "ν_n": 1, "ξₙ": 2, "Eta": 5}),
        ("a = [{ η = 1, ψ = { δ = 2 } }, { ν = 3 }]", {"a": [{"η": 1, "ψ": {"δ": 2}}, {"ν": 3}]}),
        ("[algorithm.Boţ]\nμ.λ = 1", {"algorithm": {"Boţ": {"μ": {"λ": 1}}}}),
        ('s = """\nη = 1 # [\n"""\nη = 2', {"s": "η = 1 # [\n", "η": 2}),
        ("a\u00a0=\u00a0[.5, 1., −2, True, 1.5e-3]", {"a": [0.5, 1.0, -2, True, 0.0015]}),
        (r'a = { file = "data\new\towns.csv" }', {"a": {"file": r"data\new\towns.csv"}}),
        (r'image = "photos\new.png"', {"image": r"photos\new.png"}),
        (r'signal = "scans\cell.TIFF"', {"signal": r"scans\cell.TIFF"}),
        (r'anchors = "data\towns.CSV"', {"anchors": r"data\towns.CSV"}),
        (r'file = "data\\new\\M\u00fcnchen.csv"', {"file": r"data\new\München.csv"}),
        (r'file = "\\server\users\a.csv"', {"file": r"\\server\users\a.csv"}),
        (r'operator = "..\ops\box.py:T"', {"operator": r"..\ops\box.py:T"}),
        (r'local_directory = "D:\temp\"  # scratch', {"local_directory": "D:\\temp\\"}),
        (r'steps = "w = x\nx_next = T(w)"', {"steps": "w = x\nx_next = T(w)"}),
        (r'prologue = "module load a\nsource env.sh"', {"prologue": "module load a\nsource env.sh"}),
        ("```toml\na = 1\n```\n", {"a": 1}),
    ],
)
def test_what_people_type(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nu = 1/(n+1)", r'needs quotes: nu = "1/\(n\+1\)"'),
        ("algorithm = MIMVA", "needs quotes"),
        ("algorithm = [MIMVA, MMVA]", "need quotes"),
        ("nu = [η]", "need quotes"),
        ("nu = “1/(n+1)”", "curly"),
        ('nu = "1/(n+1)”', "curly"),
        ("first = 2", "repeated"),
        ("[grid]", "twice"),
        ("p = 0,5", "decimal point"),
        ("eta = 3, 4, 5", "brackets"),
        ("eta = [3 4]", "comma"),
        ("eta: 3", "colon"),
        ("eta = 3;", "semicolon"),
        ("eta =", "missing"),
        ("max iterations = 3", "spaces"),
        ("% MATLAB", "starts with #"),
        ('nu = "1/(n+1)', "not closed"),
        ("nu = '1/(n+1)", "not closed"),
        ('steps = """', "not closed"),
        (r'nu = "\xi"', "single quotes"),
        ("a = " + "[" * 10_000, "nested"),
        ("a" + ".a" * 10_000 + " = 1", "nested"),
        ("a = " + "9" * 10_000, "longer"),
    ],
    ids=lambda text: text[:20],
)
def test_a_syntax_error_gives_line_and_fix(read, line, message):
    with pytest.raises(InputError, match=f"^line 3.*{message}") as error:
        read(f"[grid]\r\nfirst = 1\r\n{line}\r\nlast = 1\r\n")
    assert len(str(error.value)) < 250


def test_what_is_no_sweep_file_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="10 MB"):
        read(b"#" * (10**7 + 1))
    with pytest.raises(InputError, match="not a text file"):
        read(b"PK\x03\x04\x14\x00")
    with pytest.raises(InputError, match="folder"):
        read_toml(tmp_path)
    with pytest.raises(InputError, match=r"no such file.*sweep\.toml"):
        read_toml(tmp_path / "sweeep.toml")


texts = st.text("aη \"'#\\[]{}=,.\n", max_size=8)
values = st.recursive(
    texts | st.integers() | st.booleans() | st.floats(allow_nan=False) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None)
@given(st.dictionaries(texts, values, max_size=4), st.booleans())
def test_standard_toml_keeps_its_meaning(document, multiline):
    written = tomli_w.dumps(document, multiline_strings=multiline)
    assert tomllib.loads(standard_toml(written)) == document


def test_a_file_cut_anywhere_is_read_or_refused_by_line(read):
    for end in range(len(SWEEP)):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            expected = tomllib.loads(SWEEP[:end])
            assert read(SWEEP[:end]) == expected
            continue
        with pytest.raises(InputError, match=r"^line \d"):
            read(SWEEP[:end])
