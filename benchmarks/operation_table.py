"""A row for every operation of the language: a formula, and the NumPy that a user would write for it.

Each is timed in `x_next = u + 0.1*(formula)`, with the error ‖x‖. In the peers x is one vector, or has a run in each
row. The names that both use are in operation_peers.py. tests/test_operation_table.py fails if an operation has no row.
"""

from typing import NamedTuple

from fixsweep.language.graphs.operations import OPERATIONS

VECTORS = {"small": 10, "medium": 300, "long": 50_000}
MATRICES = {"small": 10, "medium": 100, "long": 1000}
FACTORISED = {"small": 10, "medium": 50, "long": 250}
SPARSE = {"small": 50, "medium": 1000, "long": 20_000}
NODES = {"small": 16, "medium": 128, "long": 1024}


class Row(NamedTuple):
    formula: str
    peer: str
    sizes: dict[str, int] = VECTORS
    anchor: str = "u"
    """`w` keeps x between 0 and 1."""
    define: str = ""
    space: str = ""
    many: int = 128
    """Runs, unless the size is long."""
    shrinking: str = ""
    """What the set Q is intersected with at each update."""
    one_by_one: bool = False
    """Whether the peer is a plain loop over the runs, as for a function of one vector."""


_ON_A_PART = ("sqrt", "log", "log10", "asin", "acos", "atanh", "gammafn")
_OWN_PEERS = {
    "mod": Row("mod(x, 0.3)", "np.mod(x, 0.3)"),
    "pow": Row("x^1.7", "x**1.7", anchor="w"),
    "tan": Row("tan(0.9x)", "np.tan(0.9 * x)"),
    "acosh": Row("acosh(1 + x)", "np.arccosh(1 + x)", anchor="w"),
    "min": Row("min(x, a)", "np.minimum(x, a)"),
    "max": Row("max(x, a)", "np.maximum(x, a)"),
    "and": Row("x < a and x > 0", "(x < a) & (x > 0)"),
    "or": Row("x < a or x > 0", "(x < a) | (x > 0)"),
    "not": Row("not(x < a)", "~(x < a)"),
    "div": Row("x/w", "x / w"),
    "neg": Row("-x", "-x"),
    "square": Row("x^2", "x * x"),
}


def _elementwise(name, operation):
    if name in _OWN_PEERS:
        return _OWN_PEERS[name]
    if operation.spelling:
        return Row(*[operation.spelling.format("x", "a")] * 2)
    library = "special" if name in ("erf", "gammafn") else "np"
    return Row(f"{name}(x)", f"{library}.{operation.ufuncs[0]}(x)", anchor="w" if name in _ON_A_PART else "u")


FUNCTIONS = [
    *(_elementwise(name, operation) for name, operation in OPERATIONS.items() if operation.ufuncs),
    Row("round(pi*x)", "np.round(np.pi * x)"),
    Row("x^3", "x * x * x"),
    Row("x.*a./w + x.^2 + w.^x", "x * a / w + x * x + w**x"),
    Row("where(x > 0, x, a)", "np.where(x > 0, x, a)"),
    Row("x if sum(x) > 0 else a", "np.where(total(x) > 0, x, a)"),
    Row("clip(x, -0.5, 0.5)", "np.clip(x, -0.5, 0.5)"),
    Row("soft(x, 0.5)", "np.sign(x) * np.maximum(abs(x) - 0.5, 0)"),
    Row("x*(0*randn == 0)", "x * (0 * RANDOM.standard_normal(x.shape) == 0)"),
    Row("x*(rand(dim) < 1)", "x * (RANDOM.random(x.shape) < 1)"),
]

REDUCTIONS = [
    Row("x/norm(x)", "x / norm(x)"),
    Row("x/norm(x, 1)", "x / total(abs(x))"),
    Row("x/norm(x, inf)", "x / largest(abs(x))"),
    Row("x/norm(x, 1.5)", "x / total(abs(x) ** 1.5) ** (1 / 1.5)"),
    Row("inner(x, a)/dim", "column(x @ a) / dim"),
    Row("inner(2, x)/dim", "2 * total(x) / dim"),
    Row("sum(x)/length(x)", "total(x) / dim"),
    Row("mean(x)", "column(x.mean(axis=-1))"),
    Row("prod(1 + x/dim)", "column((1 + x / dim).prod(axis=-1))"),
    Row("max(x)", "largest(x)"),
    Row("min(x)", "column(x.min(axis=-1))"),
    Row("argmax(x)/dim", "column(x.argmax(axis=-1) + 1) / dim"),
    Row("argmin(x)/dim", "column(x.argmin(axis=-1) + 1) / dim"),
    Row("integral(x)", "column(x @ weights)", NODES, space="L2[0,1]"),
]

PARTS = [
    Row("x[2]' + x[end]", "column(x[..., 1] + x[..., -1])"),
    Row("x[mod(n, dim) + 1]", "column(x[..., n % dim])"),
    Row("[x[2:end], x[1]]", "np.roll(x, -1, axis=-1)"),
    Row("[x[1:2:end], x[2:2:end]]", "joined(x[..., ::2], x[..., 1::2])"),
    Row("flip(x)", "x[..., ::-1]"),
    Row("cumsum(x)/dim", "x.cumsum(axis=-1) / dim"),
    Row("[diff(x), zeros(1)]", "np.diff(x, append=x[..., -1:])"),
    Row("x.*(1:dim)/dim + ones(dim)", "x * places / dim + 1"),
    Row("[x[1:end]]", "x", NODES, space="L2[0,1]"),
]

SETS = [
    Row("project(ball(a, 1), x)", "onto_ball(x, a, 1)"),
    Row("project(l1ball(0, 2), x)", "np.sign(x) * onto_simplex(abs(x), 2)"),
    Row("project(box(-w, w), x)", "np.clip(x, -w, w)"),
    Row("project(interval(0, 1), x[1])", "column(np.clip(x[..., 0], 0, 1))"),
    Row("project(halfspace(u, 1), x)", "x - np.maximum(column(x @ u) - 1, 0) / uu * u"),
    Row("project(hyperplane(u, 1), x)", "x - (column(x @ u) - 1) / uu * u"),
    Row("project(simplex(1), x)", "onto_simplex(x, 1)"),
    Row("project(point(a), x)", "np.broadcast_to(a, x.shape)"),
    Row("project(ball(0, 1) if n > 2 else box(0, 1), x)", "onto_ball(x, 0, 1) if n > 2 else np.clip(x, 0, 1)"),
    Row("project(affine(W, 1), x)", "x - (x @ W.T - 1) @ W_inverse.T", MATRICES),
    Row("project(polyhedron(N, 1), x)", "each(onto_polyhedron, x, N, 1)", FACTORISED, many=32),
    Row("project(polyhedron(N, 1 + 1/n), x)", "each(onto_polyhedron, x, N, 1 + 1 / n)", FACTORISED, many=32),
    Row("project(halfspace(u, 1) & halfspace(w, -1), x)", "onto_two_half_spaces(x, u, 1, w, -1)"),
    Row("project(box(0, 1) & hyperplane(w, 1), x)", "onto_box_and_plane(x, w)", VECTORS | {"long": 2000}),
    Row("project(ball(0, 1) & halfspace(u, 0.1), x)", "onto_ball_and_half_space(x, u, 0.1)"),
    Row(
        "project(halfspace(x, 1) & halfspace(a, 0) & halfspace(w, -1), x)",
        "each(lambda x: onto_polyhedron(x, np.array([x, a, w]), np.array([1, 0, -1])), x)",
        MATRICES,
        many=32,
    ),
    Row(
        "project(Q_next, x + x0)",
        "each(onto_polyhedron, x + x0, cuts[:n], 0.1)",
        FACTORISED,
        many=32,
        shrinking="halfspace(cos(n*i^2), 0.1)",
    ),
]

_STEADY = [
    ("A*x", "x @ A.T"),
    ("A'*x", "x @ A"),
    ("(A*B - A^2/2 + A^3)*x", "x @ polynomial.T"),
    ("(abs(A).*B + 1/dim)*x", "x @ entrywise.T"),
    ("(A*(1/n) + B/n - -A/2)*x", "(1 / n + 0.5) * (x @ A.T) + x @ B.T / n"),
    ("(A if n > 2 else B)*x", "x @ (A if n > 2 else B).T"),
    ("(diag(x)*A + zeros(dim, dim))*x", "x * (x @ A.T)"),
    ("a*x'*x/dim", "a * total(x * x) / dim"),
    ("[A[1:2, :]; B[3:end, :]]*x", "x @ rows.T"),
    ("[A[:, 1:2], B[:, 3:end]]*x", "x @ columns.T"),
    ("sum([[x]; [a]]'*[1, 2])/dim", "total(x + 2 * a) / dim"),
    ("x*A[mod(n, dim) + 1, :]", "x * A[n % dim]"),
    ("A*x/norm(A)", "x @ A.T / A_norm"),
    ("solve(eye(dim) + M, x)", "x @ resolvent.T"),
]
_CHANGING = [
    ("solve(I + (1 + 1/n)*M, x)", "np.linalg.solve(I + (1 + 1 / n) * M, x.T).T"),
    ("solve(I + (1 + x[1]^2)*M, x)", "solved(I + (1 + x[..., :1, None] ** 2) * M, x)"),
    ("solve(M + diag(1 + x^2), x)", "solved(M + I * (1 + x * x)[..., None], x)"),
    ("solve(I + A'*diag(x^2)*A, x)", "solved(I + (A.T * (x * x)[..., None, :]) @ A, x)"),
    ("cos(A + x*a')*x/dim", "applied(np.cos(A + x[..., None] * a), x) / dim"),
    ("expm(-M/n)*x", "x @ linalg.expm(-M / n).T"),
    ("x/norm(M + diag(x))", "x / column(np.linalg.norm(M + I * x[..., None], 2, axis=(-2, -1)))"),
]
MATRIX_FORMS = [
    *(Row(*pair, MATRICES) for pair in _STEADY),
    *(Row(*pair, FACTORISED, many=32) for pair in _CHANGING),
    Row("S*x", "(S @ x.T).T", SPARSE),
    Row("S'*x", "(S_transposed @ x.T).T", SPARSE),
    Row("solve(D, x)", "D_factors.solve(x.T).T", SPARSE),
    Row("volterra(x)", "x @ volterra.T", NODES, space="L2[0,1]"),
]

OPERATORS = [
    Row("(I - G)(x) + (-G*(2G))*x", "x - np.cos(x) - np.cos(2 * np.cos(x))", define="G(x) = cos(x)"),
    Row("(G + G)(x)", "2 * np.cos(x)", define="G(x) = cos(x)"),
    Row("T^3(x)", "np.cos(np.cos(np.cos(x)))", define="T(x) = cos(x)"),
    Row("x*g'(x[1])", "x * column(np.cos(x[..., 0]))", define="g(s) = sin(s)"),
    Row("grad(g, x)", "1 / (1 + np.exp(-x @ N.T)) @ N", MATRICES, define="g(x) = sum(log(1 + exp(N*x)))"),
    Row("own(x)", "own(x)", one_by_one=True),
]

ROWS = {
    "functions of each component": FUNCTIONS,
    "norms and reductions": REDUCTIONS,
    "parts of vectors": PARTS,
    "sets": SETS,
    "matrices": MATRIX_FORMS,
    "operators, gradients and Python": OPERATORS,
}

CASES = [
    (Row(*_CHANGING[0]), 30, 128),
    (Row("project(polyhedron(N, 1), x)", "each(onto_polyhedron, x, N, 1)"), 10, 32),
    (Row("tanh(x) + atan(x)", "np.tanh(x) + np.arctan(x)"), 100, 256),
    (Row("grad(g, x)", "1 / (1 + np.exp(-x @ X.T)) @ X", define="g(x) = sum(log(1 + exp(X*x)))"), 40, 16),
]
"""At sizes of their own: the row, the components and the runs."""
