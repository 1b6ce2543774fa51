"""What the algorithms found: restored images, recovered signals, or functions."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import boxes, grid, origin, runs, stopping, variables
from fixsweep.results.dataset.case import (
    component_numbers,
    median_case,
    problem_record,
    settings_of,
    shift_of,
)
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import SOUND, finished
from fixsweep.status import Status
from fixsweep.sweep.description.records import ProblemRecord
from fixsweep.views.plots.axes import linear_axis
from fixsweep.views.plots.by_problem import by_problem
from fixsweep.views.plots.chart import LARGEST, Axis, Chart, Layer, Line, Marks, Panel, Picture
from fixsweep.views.plots.style import INK, MUTED, TRUTH, Style, algorithm_style

_SCORES = {"psnr": "PSNR {:.2f} dB", "ssim": "SSIM {:.4f}", "mse": "MSE {:.2e}"}
_UNDRAWN = {Status.DIVERGED: "diverged", Status.FAILED: "failed", Status.PENDING: "pending"}
_SPARSE = 0.25  # the largest share of components that a sparse signal uses
_MOST_POINTS, _FEW_POINTS, _MOST_CIRCLES = 2000, 20, 300
# Over the size of the truth: a run on its way to overflow must not flatten the others.
_HEADROOM = 100


@dataclass(frozen=True)
class _Scene:
    case: xr.Dataset
    problem: ProblemRecord
    component: np.ndarray  # counted from 1
    found: dict[str, np.ndarray]
    true: np.ndarray | None
    observed: np.ndarray | None

    @property
    def nodes(self) -> np.ndarray | None:
        if self.problem.t:
            return np.array(self.problem.t)[self.component - 1]
        if "t" in self.case.coords and self.case["t"].dims == ("component",):
            return self.case["t"].values
        return None

    def title(self, algorithm: str, scores: tuple[str, ...], separator: str) -> str:
        run = self.case.sel(algorithm=algorithm)
        values = {
            name: run[variables.final(name)].item()
            for name in scores
            if name in variables.metrics(run)
        }
        texts = [
            _SCORES[name].format(value) for name, value in values.items() if not np.isnan(value)
        ]
        return separator.join(filter(None, (algorithm, ", ".join(texts))))


def solution(ds: xr.Dataset, metric: str | None = None, panels: grid.Names = None) -> Chart:
    """Each algorithm's last iterate on one case, beside the true and the observed signal where
    there are any.

    The case is the median one by `metric`, and each value of `panels` has its own.
    """
    if "x_final" not in ds:
        raise InputError(
            "There is no variable 'x_final'. Keep it by that name, and leave out --tolerance (in "
            "Python: at_tolerance), which drops it: the store holds only the point at which each "
            "run stopped."
        )
    ds = loaded(ds)
    if "component" not in ds["x_final"].dims:
        raise InputError(
            "A solution needs the 'component' axis. Select a range of components, or all of them."
        )
    asked = None if metric is None else runs.chosen_metric(ds, metric)
    return by_problem(ds, partial(_solution, metric=metric), asked, panels)


def says_something(ds: xr.Dataset) -> bool:
    """Whether one problem's x is an image or a function, or has a true signal to be
    held against.
    """
    if "x_final" not in ds or "component" not in ds.dims:
        return False
    ds = boxes.sampled(ds)
    if not finished(ds).any():
        return False
    problem = _trusted_record(ds)
    if problem.image or problem.t or "t" in ds.coords:
        return True
    first = np.unravel_index(finished(ds).values.argmax(), ds["status"].shape)
    return _vector(ds.isel(dict(zip(ds["status"].dims, first, strict=True))), "x_true") is not None


def _solution(whole: xr.Dataset, metric: str | None) -> Chart:
    ds, chosen = boxes.sampled(whole), runs.chosen_metric(whole, metric)
    case, among = median_case(ds, chosen)
    undrawn = _undrawn_note(case)
    if not case["status"].isin(SOUND).any():
        raise InputError(
            f"The median case has no result to draw. {undrawn} Choose another with --select."
        )
    scene = _scene(case)
    if np.array_equal(scene.component - 1, np.arange(np.prod(scene.problem.image or 0))):
        chart = _images(scene)
    else:
        chart = _spikes(scene) if _is_sparse(scene) else _curves(scene)
    notes = [*chart.notes, _case_note(ds, case, among, chosen), _limit_note(case), undrawn]
    notes.append(boxes.sample_note(whole, "Chosen"))
    notes += ["Choose another case with --select." if grid.varied(ds) else "", *runs.caveats(whole)]
    return Chart(chart.title, chart.panels, notes, chart.strips)


def _trusted_record(ds: xr.Dataset) -> ProblemRecord:
    return problem_record(ds) if origin.described(ds, origin.PROBLEM) else ProblemRecord()


def _vector(run: xr.Dataset, name: str) -> np.ndarray | None:
    """Reads one chunk. None where the problem has no such point."""
    if name not in run:
        return None
    values = run[name].variable.compute(scheduler="synchronous").values.astype(float)
    return None if np.isnan(values).all() else values


def _scene(case: xr.Dataset) -> _Scene:
    sound = case["algorithm"].values[case["status"].isin(SOUND).values].tolist()
    found = {
        name: x for name in sound if (x := _vector(case.sel(algorithm=name), "x_final")) is not None
    }
    if not found:
        raise InputError(
            "The selected components hold no values for this case. Select others, or all of them; "
            "a worst case has no points."
        )
    # NaN pads a smaller problem
    own = np.flatnonzero(np.any([~np.isnan(x) for x in found.values()], axis=0))
    component = component_numbers(case)[own]
    own, component = own[component.argsort()], np.sort(component)
    case = case.isel(component=grid.indexer(own.tolist()))
    true, observed = (
        _vector(case.sel(algorithm=next(iter(found))), name) for name in ("x_true", "x_observed")
    )
    problem, shift = _trusted_record(case), shift_of(case)
    if true is None and len(problem.solution or ()) >= component[-1] and shift is not None:
        true = np.array(problem.solution, float)[component - 1] + shift
    return _Scene(
        case, problem, component, {name: x[own] for name, x in found.items()}, true, observed
    )


def _case_note(ds: xr.Dataset, case: xr.Dataset, among: int, metric: Metric) -> str:
    if not (where := settings_of(ds, case)):
        return "The last iterate of each algorithm."
    choice = f", the median by {metric.label} of {counted(among, 'case')}" if among > 1 else ""
    return f"The last iterate of each algorithm for {where}{choice}."


def _limit_note(case: xr.Dataset) -> str:
    names = case["algorithm"].values[case["status"].values == Status.MAX_ITERATIONS].tolist()
    if not names:
        return ""
    if runs.tolerance(case) is None:
        return f"After {counted(int(case[stopping.LIMIT].max()), 'update')}."
    who = "every algorithm" if len(names) == case.sizes["algorithm"] > 1 else listed(names)
    return f"Stopped at the limit of {counted(runs.limit(case) or 0, 'update')}: {who}."


def _undrawn_note(case: xr.Dataset) -> str:
    status = zip(grid.values_of(case, "algorithm"), case["status"].values.tolist(), strict=True)
    names = [
        f"{name} ({_UNDRAWN.get(code, 'no run')})" for name, code in status if code not in SOUND
    ]
    return f"Not drawn: {listed(names)}." if names else ""


def _images(scene: _Scene) -> Chart:
    if (shift := shift_of(scene.case)) is None:
        raise InputError(
            "The images cannot be drawn: the dataset does not give these runs' shift as one number."
        )
    shape = scene.problem.image or []
    shown = [("Original", scene.true), ("Observed", scene.observed)]
    shown += [(scene.title(name, ("psnr", "ssim"), "\n"), x) for name, x in scene.found.items()]
    across, up = Axis("", (0, shape[1])), Axis("", (0, shape[0]))
    panels = [
        Panel(title, across, up, [Picture((x - shift).reshape(shape).clip(0, 1))])
        for title, x in shown
        if x is not None
    ]
    less = f", less the shift of {shift:g}" if shift else ""
    note = f"Images of {shape[0]:,} × {shape[1]:,} pixels{less}, clipped to [0, 1]."
    return Chart("Restored images", panels, [note])


def _is_sparse(scene: _Scene) -> bool:
    shift = shift_of(scene.case)
    if shift is None or scene.nodes is not None:
        return False
    if scene.problem.name == "lasso":
        return True
    return (
        scene.true is not None
        and len(scene.true) > _FEW_POINTS
        and 0 < np.mean(scene.true != shift) <= _SPARSE
    )


def _spikes(scene: _Scene) -> Chart:
    """A strip for each signal, one above the other and on one scale."""
    base, index = shift_of(scene.case) or 0.0, scene.component
    shown = [("Original signal", scene.true, INK), ("Observed", scene.observed, MUTED)]
    shown += [
        (scene.title(name, ("mse",), ": "), x, algorithm_style(scene.case, name).colour)
        for name, x in scene.found.items()
    ]
    circles: list[Layer] = []
    notes = [_thinning_note(scene)]
    if scene.true is not None:
        used = scene.true != base
        notes.append(
            f"The original has {used.sum():,} nonzero components of "
            f"{len(used):,}{', less the shift' * bool(base)}."
        )
        if 0 < used.sum() <= _MOST_CIRCLES:
            circles = [
                Marks("", Style(INK), np.column_stack([index, scene.true])[used], hollow=True)
            ]
            notes.append("Circles mark them.")
    x = linear_axis("component", [index], 0.01, whole=True)
    y, cut = _value_axis("", scene, 0.12, base)
    panels = [
        Panel(title, x, y, [_stems(_outline(index, values, y), base, colour), *circles])
        for title, values, colour in shown
        if values is not None
    ]
    return Chart("Recovered signals", panels, [*notes, cut], strips=True)


def _stems(points: np.ndarray, base: float, colour: str) -> Line:
    """One stroke along the base line, up each stem and down again."""
    stroke = np.repeat(points, 3, axis=0)
    stroke[0::3, 1] = stroke[2::3, 1] = base
    return Line("", Style(colour, width=0.75), stroke)


def _curves(scene: _Scene) -> Chart:
    nodes = scene.nodes
    across = scene.component if nodes is None else nodes
    x = linear_axis("component i" if nodes is None else "t", [across], 0.02, whole=nodes is None)
    y, cut = _value_axis("xᵢ" if nodes is None else "x(t)", scene, 0.06)
    truth = "true solution" if scene.observed is None else "true signal"
    references = [
        (truth, Style(TRUTH, marker="", width=3.5), scene.true),
        ("observed", Style(MUTED, marker="", width=0.5), scene.observed),
    ]
    lines = [
        Line(label, look, _outline(across, values, y))
        for label, look, values in references
        if values is not None
    ]
    few = len(across) <= _FEW_POINTS
    for name, values in scene.found.items():
        look = algorithm_style(scene.case, name)
        lines.append(Line(name, look, _outline(across, values, y), mark_every_point=few))
    return Chart("Solution", [Panel("", x, y, lines)], [_thinning_note(scene), cut])


def _value_axis(label: str, scene: _Scene, margin: float, *also: float) -> tuple[Axis, str]:
    """Over the references and the results near their size, with a note on the others."""
    references = [values for values in (scene.true, scene.observed) if values is not None]
    peaks = {name: np.nanmax(np.abs(values)) for name, values in scene.found.items()}
    usual = max(1.0, min(peaks.values()), *(np.nanmax(np.abs(values)) for values in references))
    far = [name for name, peak in peaks.items() if peak / _HEADROOM > usual]
    near = [values for name, values in scene.found.items() if name not in far]
    axis = linear_axis(label, [*references, *near, np.array(also)], margin)
    return axis, f"Beyond the range of the plot: {listed(far)}." if far else ""


def _outline(across: np.ndarray, values: np.ndarray, y: Axis) -> np.ndarray:
    """The points; of many, the lowest and highest of each stretch, so that no spike is lost."""
    order = np.argsort(across)
    if len(order) > _MOST_POINTS:
        stretches = np.array_split(order, _MOST_POINTS // 2)
        ends = (at[sorted((values[at].argmin(), values[at].argmax()))] for at in stretches)
        order = np.concatenate(list(ends))
    room = min(_HEADROOM * (y.limits[1] - y.limits[0]), LARGEST)
    return np.column_stack(
        [across[order], values[order].clip(y.limits[0] - room, y.limits[1] + room)]
    )


def _thinning_note(scene: _Scene) -> str:
    if len(scene.component) <= _MOST_POINTS:
        return ""
    return (
        f"Drawn by the lowest and highest value in each of {_MOST_POINTS // 2:,} stretches of "
        "components."
    )
