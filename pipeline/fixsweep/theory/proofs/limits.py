"""Growth from SymPy's limits, for formulas of powers, exp and log alone.

Such a formula does not oscillate, which Gruntz's algorithm needs. Its answer is still taken only if
the value at a very large n agrees.
"""

import sympy as sp

from fixsweep.theory.findings import Undecided
from fixsweep.theory.proofs.expressions import N
from fixsweep.theory.proofs.intervals import enclosure, interval
from fixsweep.theory.proofs.orders import NEGLIGIBLE, ZERO, Growth

_REAL_N = sp.Dummy("n", positive=True)
_FAR = interval(10**30)
_AGREEMENT = interval([0.9, 1.1])


def growth_by_limits(expr: sp.Expr) -> Growth:
    if not _is_exp_log(expr):
        raise Undecided
    far = enclosure(expr, {N: _FAR})
    smooth = expr.xreplace({N: _REAL_N}).doit()
    if smooth == 0:
        return ZERO
    if 0 in far:
        raise Undecided
    size = smooth if far.a > 0 else -smooth
    power = _limit(sp.log(size) / sp.log(_REAL_N))
    if power == -sp.oo and abs(far).b < (_FAR ** NEGLIGIBLE.order[1]).a:
        return NEGLIGIBLE
    log_power = _finite(_limit(sp.log(size / _REAL_N ** _finite(power)) / sp.log(sp.log(_REAL_N))))
    scale = _REAL_N**power * sp.log(_REAL_N) ** log_power
    factor = enclosure(_finite(_limit(smooth / scale)))
    if 0 in factor or far / (factor * enclosure(scale, {_REAL_N: _FAR})) not in _AGREEMENT:
        raise Undecided
    return Growth(factor, (0, power, log_power, 0))


def _is_exp_log(expr: sp.Expr) -> bool:
    if any(not isinstance(call, sp.exp | sp.log) for call in expr.atoms(sp.Function)):
        return False
    return all(
        enclosure(part.base, {N: _FAR}).a > 0
        for part in expr.atoms(sp.Pow)
        if not part.exp.is_Integer
    )


def _limit(expr: sp.Expr) -> sp.Expr:
    try:
        return sp.gruntz(expr, _REAL_N, sp.oo)
    except (NotImplementedError, ValueError, sp.PoleError):
        raise Undecided from None


def _finite(value: sp.Expr) -> sp.Expr:
    if not (value.is_number and value.is_real):
        raise Undecided
    return value
