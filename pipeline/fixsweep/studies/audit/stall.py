"""Stalls that only further runs show: the stopping rule is met ever better, and the solution gets
no nearer.
"""

import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.cautions.verdict import Grounds, Outcome, Verdict, fails
from fixsweep.results.dataset import problems
from fixsweep.results.dataset.labels import percent
from fixsweep.results.statistics import stalls
from fixsweep.studies.audit.subject import Subject

_FURTHER = 10  # times


def check_stall(subject: Subject) -> Verdict:
    """A store cannot tell short steps that get there from steps that die away. Running on can."""
    verdict, name = subject.claim.stall(), subject.claim.algorithm
    if verdict.outcome is not Outcome.HOLDS or "error" not in subject.variation.stop:
        return verdict
    try:
        plain, tight = subject.reference.ds, subject.tightest
    except InputError:
        return verdict
    if tight is None or (before := stalls.endings(plain)) is None:
        return verdict
    fall = plain["final_error"] / tight.ds["final_error"]
    near = _FURTHER * before.reach
    is_off = (before.residual > near) & ~(before.distance <= near)
    ratio = tight.ds["residual"] / before.residual
    stays = (ratio > 0.8) & (ratio < 1.25)
    converged = before.converged.sel(algorithm=name).values
    stuck = (before.converged & is_off & stays & (fall > 30)).sel(algorithm=name).values
    if not converged.any() or (share := stuck.sum() / converged.sum()) < stalls.NOTABLE:
        return verdict
    first, later = (
        np.median(ds["residual"].sel(algorithm=name).values[stuck]) for ds in (plain, tight.ds)
    )
    return fails(
        f"{name} stalls: {percent(share)} of its runs that met the tolerance of "
        f"{before.tolerance:g} stopped with a median residual of {first:.2g}, which is still "
        f"{later:.2g} when they run on to a tolerance of {tight.loaded.sweep.stop.tolerance:g}",
        Grounds(stalled_share=share),
        opens_with_name=True,
    )


def stall_since_reference(subject: Subject, ds: xr.Dataset) -> str:
    """Whether the claim now meets its stopping rule much further off than it did, and than its
    rivals do.
    """
    name, plain = subject.claim.algorithm, subject.reference.ds
    before, now = stalls.endings(plain), stalls.endings(ds)
    if "error" not in subject.variation.stop or before is None or now is None:
        return ""
    earlier = before.residual.sel(algorithm=name, drop=True)
    cases = [dim for dim in earlier.dims if dim != problems.dimension(plain)]
    usual = earlier.max(cases).clip(min=now.reach)
    residual = now.residual.sel(algorithm=name, drop=True)
    converged = now.converged.sel(algorithm=name, drop=True)
    rivals = now.residual.drop_sel(algorithm=name).min("algorithm")
    stuck = converged & (residual > _FURTHER * usual) & (residual > _FURTHER * rivals)
    if not converged.any() or (share := float(stuck.sum() / converged.sum())) < stalls.NOTABLE:
        return ""
    own, other = (float(item.where(stuck).median()) for item in (residual, rivals))
    return (
        f"{name} stops short of a solution in {percent(share)} of its converged runs, with a "
        f"median residual of {own:.2g} (unshifted: {float(earlier.median()):.2g}; rivals: "
        f"{other:.2g})"
    )
