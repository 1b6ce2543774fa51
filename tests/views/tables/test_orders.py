"""The columns `order` and x(0.5), where the answers are known."""

import pytest
from fixsweep.errors import InputError
from storeless import results
from typed import typed


def column(table, title):
    return table.loc[:, table.columns.get_level_values(-1) == title].to_numpy().ravel().tolist()


def test_newtons_method_has_order_2_in_n():
    source = typed(
        "x_next = x^2", stop={"max_iterations": 5}, problem={"dim": 1, "solution": 0}, initial_point=[0.5, 0.1]
    )
    ds = results(source)
    assert column(ds.fixsweep.table(at=range(5), columns=["error", "order"]), "Order") == ["–", "–", *["2.00"] * 3] * 2
    with pytest.raises(InputError, match="consecutive"):
        ds.fixsweep.table(at=[0, 2, 4], columns=["error", "order"])
    with pytest.raises(InputError, match="error before it"):
        ds.fixsweep.table(at=[0, 1], columns=["order"])


@pytest.mark.parametrize(("name", "error"), [("dim", "a/dim^3"), ("h", "a*h^3")])
def test_the_order_in_a_size_or_a_step_does_not_depend_on_the_order_of_the_rows(name, error):
    stop = {"max_iterations": 1, "error": error}
    ds = results(
        typed(
            "x_next = x",
            stop=stop,
            problem={"space": "R"} if name == "h" else {"solution": 0, "define": "c = 1"},
            a=["1", "1 + 1"],
            **{name: [8, 2, 5]},
        )
    )
    assert column(ds.fixsweep.table(columns=["error", "order"]), "Order") == ["3.00", "–", "3.00"] * 2


@pytest.mark.parametrize("keys", [{}, {"nodes": 9}, {"nodes": 13, "quadrature": "trapezoid"}])
def test_a_functions_value_is_interpolated(keys):
    ds = results(typed("x_next = t^3", problem={"space": "C[-1,2]", **keys}))
    table = ds.fixsweep.table(columns=["x(1/2)", "x(-1)", "x(2)"], decimals=6)
    assert table.to_numpy().tolist() == [["0.125000", "-1.000000", "8.000000"]]
    with pytest.raises(InputError, match="no point of the interval"):
        ds.fixsweep.table(columns=["x(3)"])
    with pytest.raises(InputError, match="needs functions"):
        results(typed("x_next = x")).fixsweep.table(columns=["x(1)"])
