"""The shipped experiments against their sources' numbers. docs/reproducing.md names the sources and conventions."""

import functools
import warnings
from decimal import Decimal

import numpy as np
import pytest
from storeless import results
from support import both_engines, untimed


@functools.cache
def shipped(name, engine):
    with warnings.catch_warnings(action="error"):
        return results(untimed(name), engine)


def digits(values, form):
    return [format(value, form) for value in np.ravel(values)]


def counts(values):
    return np.asarray(values).tolist()


TAN_LI_QIN = {
    ("2.1", 1.5): "6.71E-19 4.54E-19 8.06E-19 7.64E-19",
    ("2.1", 1): "1.18E-13 9.75E-14 2.54E-13 1.48E-13",
    ("2.2", 1.5): "6.47E-19 3.59E-18 2.78E-18 1.02E-18",
    ("2.2", 1): "7.50E-13 3.23E-12 2.89E-12 1.13E-12",
    ("2.3", 0.8): "4.20E-18 5.02E-20 1.18E-17 5.15E-18",
    ("2.4", 0.8): "5.11E-15 1.33E-14 1.30E-14 7.82E-15",
}


@both_engines
def test_tan_li_qin(engine):
    errors = shipped("tan-li-qin", engine).final_error.sel(power=2)
    for (method, beta), printed in TAN_LI_QIN.items():
        assert digits(errors.sel(algorithm=method, beta=beta), ".2E") == printed.split()


@both_engines
def test_tan_li_qin_with_the_true_projection_keeps_two_columns(engine):
    errors = shipped("tan-li-qin", engine).final_error.sel(power=1)
    for (method, beta), printed in TAN_LI_QIN.items():
        found = digits(errors.sel(algorithm=method, beta=beta), ".2E")
        assert [a == b for a, b in zip(found, printed.split(), strict=True)] == [True, False, False, True]


TAN_QIN_YAO = {
    "3.1": "6.61E-16 2.08E-15 1.12E-15 2.65E-15",
    "3.2": "1.12E-21 1.38E-18 1.99E-21 3.36E-21",
    "3.3": "9.36E-22 2.70E-18 1.67E-21 3.49E-21",
    "3.4": "6.61E-16 2.08E-15 1.12E-15 2.65E-15",
    "3.5": "1.12E-21 1.41E-18 1.99E-21 3.36E-21",
    "3.6": "9.36E-22 1.84E-18 1.67E-21 3.49E-21",
    "TG1": "2.35E-06 7.84E-06 3.99E-06 8.06E-06",
    "TG2": "2.45E-10 6.96E-10 4.13E-10 8.98E-10",
    "GTT1": "2.35E-06 6.87E-06 3.99E-06 7.74E-06",
    "GTT2": "2.45E-10 4.73E-10 4.13E-10 8.20E-10",
}
# From exp(t) these rows are not reproduced. A plain NumPy loop gives 3e-21 to 5e-21 there, and so must we.
UNMATCHED = {"3.2", "3.3", "3.5", "3.6"}


@pytest.mark.slow
@both_engines
@pytest.mark.parametrize("row", TAN_QIN_YAO)
def test_tan_qin_yao(row, engine):
    errors = shipped("tan-qin-yao", engine).final_error.sel(algorithm=row, power=2)
    for start, number in zip(errors.initial_point.values, TAN_QIN_YAO[row].split(), strict=True):
        error = errors.sel(initial_point=start).item()
        if row in UNMATCHED and start == "exp(t)":
            assert 3e-21 < error < 5e-21
        else:
            assert f"{error:.2E}" == number


@both_engines
def test_tan_qin_yao_with_the_true_projection(engine):
    errors = shipped("tan-qin-yao", engine).final_error.sel(power=1)
    matches = 0
    for method, printed in TAN_QIN_YAO.items():
        found = digits(errors.sel(algorithm=method), ".2E")
        matches += sum(a == b for a, b in zip(found, printed.split(), strict=True))
    assert matches == 28


@pytest.mark.slow
@both_engines
def test_tan_cho_volterra(engine):
    ds = shipped("tan-cho-volterra", engine)
    assert (ds.status == 1).all()
    for method, printed in {
        "3.1": [13, 20, 26, 20],
        "3.2": [6, 8, 12, 10],
        "3.3": [6, 9, 14, 12],
        "3.4": [16, 24, 34, 26],
        "GT1": [10, 13, 20, 18],
        "GT2": [25, 32, 40, 34],
    }.items():
        assert counts(ds.iterations.sel(algorithm=method)) == printed


@both_engines
def test_tan_zhou_qin(engine):
    """Table 1 does not give its start; Table 2 repeats its last row from four starts, each of which gives all three."""
    gaps = shipped("tan-zhou-qin", engine).error.sel(iteration=[100, 300, 500])
    for method, printed in {
        "MTTM": [3.1369e-2, 3.5320e-3, 1.2749e-3],
        "VTTM": [2.0442e-3, 2.2375e-4, 8.0326e-5],
    }.items():
        assert digits(gaps.sel(algorithm=method), ".4e") == digits(printed, ".4e") * 4


@both_engines
def test_fan_qin_tan(engine):
    found = shipped("fan-qin-tan", engine).iterations.sel(algorithm=["ISDR", "SDR", "YMDR"])
    assert counts(found) == [[14, 31, 28, 30], [20, 43, 39, 41], [20, 43, 39, 41]]


@both_engines
def test_luo_shang_tan(engine):
    found = shipped("luo-shang-tan", engine).iterations.sel(algorithm=["Algorithm 6", "Shehu"])
    assert counts(found) == [[9, 7, 18, 15], [151, 124, 200, 200]]


@both_engines
def test_luo_shang_tan_antidiagonal(engine):
    found = shipped("antidiagonal", engine).iterations.sel(algorithm="EGM", dim=[100, 1000, 2000, 5000])
    assert counts(found.transpose("seed", "dim")) == [[91, 99, 101, 105]] * 5


ZHOU_TAN_LI = {
    ("Ma", 0): """3.952380952380953 2.603552532123961 1.715038572748323 1.129747631254848 0.744198836461527
        0.001420045289491 0.000935426658951 0.000616193751531 0.000405905407755 0.000267382133680""",
    ("Ma", 1): """1.976190476190476 1.301776266061980 0.857519286374162 0.564873815627424 0.372099418230763
        0.000710022644746 0.000467713329475 0.000308096875766 0.000202952703877 0.000133691066840""",
    ("inertial", 0): """3.619047619047619 1.895691609977324 0.935536119209588 0.448463346033803 0.211743715446802
        0.000002127155711 0.000000986132411 0.000000457162771 0.000000211936762 0.000000098252052""",
    ("inertial", 1): """1.809523809523809 0.947845804988662 0.467768059604794 0.224231673016901 0.105871857723401
        0.000001063577855 0.000000493066206 0.000000228581385 0.000000105968381 0.000000049126026""",
    ("inertial", 2): """3.377777777777778 1.721058201058201 0.838240362811792 0.399106638351990 0.187756126213986
        0.000001877748043 0.000000870508717 0.000000403560514 0.000000187087193 0.000000086732002""",
    ("inertial", 3): """2.744444444444444 1.144272486772487 0.466087018140590 0.189975923807574 0.078232012035175
        0.000000362109760 0.000000164098265 0.000000074452809 0.000000033815734 0.000000015373490""",
    ("inertial", 4): """2.654166666666667 1.062511878654971 0.414427676387483 0.161779387393689 0.063949280327919
        0.000000229101124 0.000000103109472 0.000000046477831 0.000000020979640 0.000000009481898""",
    ("inertial", 5): """2.606770833333333 0.982533042700857 0.349299329383015 0.121333554378606 0.042025571691499
        0.000000057064087 0.000000025326458 0.000000011270697 0.000000005027255 0.000000002246927""",
}
# These x_k are one unit off in the 16th digit: the solver for a shrinking set rounds otherwise than a closed form.
ONE_UNIT_OFF = {("Ma", 0, 4), ("Ma", 1, 3)}


@pytest.mark.parametrize(("method", "column"), ZHOU_TAN_LI)
def test_zhou_tan_li(method, column):
    """A shrinking set does not compile."""
    iterates = shipped("zhou-tan-li", "numpy").iterates.sel(algorithm=method, column=column)
    for k, printed in zip([*range(2, 7), *range(21, 26)], ZHOU_TAN_LI[method, column].split(), strict=True):
        found = f"{iterates.sel(iteration=k - 1).item():.15f}"
        if (method, column, k) in ONE_UNIT_OFF:
            assert abs(Decimal(found) - Decimal(printed)) <= Decimal("1e-15")
        else:
            assert found == printed


@pytest.mark.slow
@both_engines
def test_halpern_fbhf(engine):
    ds = shipped("halpern-fbhf", engine).sel(algorithm=["Picard", "Halpern"])
    assert counts(ds.final_size) == [
        [3, 1, 1, 3],
        [9.996667777407522e-4, 3.3322225924691944e-4, 3.3322225924691944e-4, 9.996667777407522e-4],
    ]
    assert counts(ds.residual) == [
        [6.847709035596808e-75, 8.92832024299816e-75, 6.624959427640145e-75, 6.847709035596845e-75],
        [2.2818090755071065e-78, 2.9751150426518606e-78, 2.2075839478974144e-78, 2.2818090755070964e-78],
    ]


@both_engines
def test_malitsky(engine):
    """The source counts the last iteration but not its calls, and starts its count of F at 1."""
    assert counts(shipped("malitsky", engine).iterations.sel(algorithm="Tseng", delta=[1, 1.5])) == [137, 102]
    source = untimed("malitsky")
    for delta, iterations, projections, calls in [(1, 137, 138, 275), (1.5, 102, 218, 320)]:
        source["stop"]["max_iterations"] = iterations - 1
        run = results(source, engine).sel(algorithm="Tseng", delta=delta)
        assert (run.calls_P_C.item(), run.calls_F.item() + 1) == (projections, calls)


@pytest.mark.slow
@both_engines
def test_suantai(engine):
    ds = shipped("suantai", engine)
    plain = ds.sel({"lambda": 1})
    assert counts(plain.calls_T.sel(algorithm="DISPSA")) == [72, 99, 90, 120, 75]
    assert counts(plain.calls_T.sel(algorithm="Bot")) == [330, 386, 371, 422, 413]
    assert counts(ds.calls_T.sel({"algorithm": "Bot", "lambda": 1.4})) == [17736] * 5
    assert digits(plain.final_error.sel(algorithm="Picard"), ".3f") == ["0.579", "1.199", "1.006", "1.706", "1.568"]


@both_engines
@pytest.mark.parametrize(
    ("name", "methods", "solution"),
    [
        ("small-lasso", 4, [-0.3877278911564627, 0, 0, 0.02174149659863943, 0.616843537414966]),
        ("elastic-net", 1, [-0.6004983388704322, 0, 0, 0.195182724252491, 0.764119601328903]),
    ],
)
def test_proximal_algorithms(name, methods, solution, engine):
    """The source has solutions, but no counts. Rounding moves their last two digits from method to method."""
    np.testing.assert_allclose(shipped(name, engine).x_final, [solution] * methods, rtol=0, atol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "updates", "printed"),
    [
        ("DISPSA", 20, "27.03 26.88 26.63 26.30 25.89"),
        ("Bot", 60, "26.45 26.68 26.38 26.58 26.26 26.42 26.09 26.18 25.86 25.88"),  # λ = 1 and 1.4 by turns
    ],
)
def test_suantai_deblur(method, updates, printed):
    source = untimed("suantai-deblur")
    source["grid"]["algorithm"], source["algorithm"] = method, {method: source["algorithm"][method]}
    source["stop"]["max_iterations"] = updates
    ds = results(source)
    assert (ds.calls_T_1 == 60).all()
    assert digits(ds.final_psnr.mean("instance"), ".2f") == printed.split()
