import json
import warnings

import numpy as np
import pytest
from fixsweep.catalogue.problems.imaging import blurs
from fixsweep.catalogue.problems.imaging.haar import haar
from fixsweep.errors import InputError, SweepWarning
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import Plan, plans_of
from fixsweep.sweep.plan.fingerprints import fingerprints
from PIL import Image
from scipy import ndimage
from skimage import metrics
from storeless import results
from support import sweep

RANDOM = np.random.default_rng(1)
GREY, COLOUR, TINY = RANDOM.random((13, 18)), RANDOM.random((12, 11, 3)), RANDOM.random((5, 7))
SHAPES = [(8, 8), (13, 7), (1, 9), (6, 1), (1, 1), (2, 3), (5, 6, 3)]
NO_SSIM = {"metrics": {"ssim": False}}


def deblur(image, **keys):
    return {"name": "deblur", "image": image, **keys}


def runs_of(source):
    loaded = load_sweep(source).sweep
    plan = Plan(loaded, loaded.sizes)
    return plan.runs(plan.block(0))


def computed(problem, steps, stop=1, record=NO_SSIM, **grid):
    source = sweep(problem, stop, record, tables={"own": {"steps": steps}}, algorithm="own", **grid)
    return runs_of(source).compute("numpy").arrays


def matrix_of(transform, size):
    return np.array([transform(unit) for unit in np.eye(size)]).T


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_blurs_are_scipys_and_have_their_adjoints(shape):
    u, v = RANDOM.random((2, *shape))
    bell = np.exp(-((np.arange(4) - 1.5) ** 2) / 8)
    expected = {
        ("gaussian", (1.6, None)): ndimage.gaussian_filter(u, 1.6, mode="wrap", truncate=12, axes=(0, 1)),
        ("gaussian", (4, 9)): ndimage.gaussian_filter(u, 4, mode="wrap", radius=4, axes=(0, 1)),
        ("gaussian", (2, 4)): ndimage.correlate1d(ndimage.correlate1d(u, bell, 0, mode="wrap"), bell, 1, mode="wrap")
        / bell.sum() ** 2,
        ("box", (5,)): ndimage.uniform_filter(u, 5, mode="wrap", axes=(0, 1)),
        ("box", (4,)): ndimage.uniform_filter(u, 4, mode="wrap", axes=(0, 1)),
        ("motion", (9, 0)): ndimage.uniform_filter1d(u, 9, 1, mode="wrap"),
        ("motion", (3, 90)): ndimage.uniform_filter1d(u, 3, 0, mode="wrap"),
        ("motion", (1, 30)): u,
    }
    for (kind, settings), image in expected.items():
        blur = blurs.Blur(shape, kind, settings)
        np.testing.assert_allclose(blurs.blurred(blur, False, u.ravel()), image.ravel(), atol=1e-13, rtol=0)
        assert u.ravel() @ blurs.blurred(blur, True, v.ravel()) == pytest.approx(image.ravel() @ v.ravel(), 1e-12)


def test_motion_at_45_degrees_rises_to_the_right():
    dot = np.pad([[1.0]], 5)
    trail = blurs.blurred(blurs.Blur(dot.shape, "motion", (9, 45)), False, dot.ravel()).reshape(dot.shape)
    assert trail[3, 7] == pytest.approx(trail[5, 5]) and trail[7, 3] > 0.05
    assert abs(trail[3, 3]) < 1e-15 and abs(trail[1, 9]) < 1e-15


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("levels", [1, 2, 6])
def test_haar_is_orthonormal(shape, levels):
    size = np.prod(shape)
    forward, backward = (matrix_of(lambda v, b=b: haar(shape, levels, b, v), size) for b in (False, True))
    np.testing.assert_allclose(forward @ forward.T, np.eye(size), atol=1e-14)
    np.testing.assert_allclose(backward, forward.T, atol=1e-14)


def test_haar_by_hand():
    assert haar((2, 2), 1, False, np.array([1.0, 2, 3, 5])).tolist() == [5.5, -1.5, -2.5, 0.5]
    np.testing.assert_allclose(haar((1, 3), 1, False, np.array([1.0, 3, 7])), [8**0.5, 7, -(2**0.5)])


@pytest.mark.parametrize("image", [GREY, COLOUR], ids=["grey", "colour"])
def test_metrics_are_scikit_images(image):
    record = {"iterates": True, "metrics": {"mse": "mse(x)"}}
    found = computed(deblur(image, noise=0.4), "x_next = T(x)", 2, record)
    assert found["iterates"].min() < 0 and found["iterates"].max() > 1
    for n, x in enumerate(found["iterates"][0].reshape(-1, *image.shape).clip(0, 1)):
        wang = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2 if x.ndim > 2 else None}
        expected = {
            "psnr": metrics.peak_signal_noise_ratio(image, x, data_range=1),
            "ssim": metrics.structural_similarity(image, x, data_range=1, **wang),
            "snr": -20 * np.log10(metrics.normalized_root_mse(image, x)),
            "mse": metrics.mean_squared_error(image, x),
        }
        assert {name: found[name][0, n] for name in expected} == pytest.approx(expected, 1e-11)


def test_ssim_of_an_image_smaller_than_its_window_says_so():
    with pytest.warns(SweepWarning, match="5 × 7 and the window 11 × 11"):
        found = computed(deblur(TINY), "x_next = signal", record={})
    assert found["ssim"][0, 0] < 0.9 and found["ssim"][0, 1] == pytest.approx(1)


class Dense:
    """The problem on TINY, written out."""

    A = matrix_of(lambda v: ndimage.uniform_filter(v.reshape(TINY.shape), 2, mode="wrap").ravel(), TINY.size)
    W = matrix_of(lambda v: haar(TINY.shape, 2, False, v), TINY.size)
    b = A @ TINY.ravel() + 0.05 * np.random.default_rng(7).standard_normal(TINY.size)
    problem = deblur(TINY, blur="box", size=2, levels=2, noise=0.05, instance=7, penalty=0.02)

    def F(self, x):
        return self.A.T @ (self.A @ x - self.b)

    def J(self, v, step):
        c = self.W @ v
        return self.W.T @ (np.sign(c) * np.maximum(abs(c) - 0.02 * step, 0))


def test_the_pieces_are_those_of_the_dense_problem():
    dense = Dense()
    a, b, eye = dense.A, dense.b, np.eye(TINY.size)
    expected = {
        "A*x": a @ b,
        "A'*x + W'*b": (a.T + dense.W.T) @ b,
        "F(x)": dense.F(b),
        "J(x, 2)": dense.J(b, 2),
        "T(x, step = 1.5)": dense.J(b - 1.5 * dense.F(b), 1.5),
        "T(x, penalty = 0)": b - dense.F(b),
        "J_F(x, 3)": np.linalg.solve(eye + 3 * a.T @ a, b + 3 * a.T @ b),
        "solve(eye(35) + A'*A, x)": np.linalg.solve(eye + a.T @ a, b),
        "J_G(2x, 3)": 5 * b / 4,
        "x*(L + norm(3A) + norm(A'*A) + norm(A + W))": b
        * (1 + 4 * np.linalg.norm(a, 2) + np.linalg.norm(a + dense.W, 2)),
        "x*objective(x)": b * (np.sum((a @ b - b) ** 2) / 2 + 0.02 * abs(dense.W @ b).sum()),
    }
    found = computed(dense.problem, "x_next = piece", piece=list(expected))
    np.testing.assert_allclose(found["x_final"], list(expected.values()), atol=1e-12)
    np.testing.assert_allclose([found["x_true"][0], found["x_observed"][0]], [TINY.ravel(), b], atol=1e-14)


def test_a_line_search_with_inertia_is_a_plain_loops():
    steps = """
    w = x + 0.5(x - x_prev)
    s = first
    repeat
        s = s/2
        y = J(w - s*F(w), s)
    until s*norm(F(w) - F(y)) <= 0.6norm(w - y)
    x_next = clip(y - s*(F(y) - F(w)), 0.1, 0.8)
    """
    dense = Dense()
    found = computed(dense.problem, steps, 6, first=[2, 16])
    for run, first in enumerate([2, 16]):
        x, x_prev, passes = dense.b, dense.b, 0
        for _ in range(6):
            w, s = x + 0.5 * (x - x_prev), first
            while True:
                s, passes = s / 2, passes + 1
                y = dense.J(w - s * dense.F(w), s)
                if s * np.linalg.norm(dense.F(w) - dense.F(y)) <= 0.6 * np.linalg.norm(w - y):
                    break
            x_prev, x = x, np.clip(y - s * (dense.F(y) - dense.F(w)), 0.1, 0.8)
        np.testing.assert_allclose(found["x_final"][run], x, atol=1e-12)
        assert found["final_error"][run] == pytest.approx(np.linalg.norm(x - dense.J(x - dense.F(x), 1)))
        assert (found["calls_F"][run], found["calls_J"][run]) == (6 + passes, passes)


def test_a_shift_moves_the_image_and_leaves_the_metrics():
    record = {"metrics": {"objective": "objective(x)"}}
    found = computed(deblur(GREY), "x_next = T(J_F(J(x - F(x), 1), 2))", 3, record, shift=[0, 5])
    for name in ("error", "psnr", "ssim", "snr", "objective", "x_final", "x_true", "x_observed"):
        np.testing.assert_allclose(found[name][1], found[name][0] + 5 * name.startswith("x_"), rtol=1e-9)
    with pytest.raises(InputError, match="cannot be translated"):
        computed(deblur(GREY), "x_next = x - A'*(A*x - b)", shift=5)


def test_metrics_do_not_depend_on_what_is_traced_or_on_the_batch():
    stop, steps = {"max_iterations": 90, "tolerance": 0.02}, "x_next = T(x)"
    traced = computed(deblur(GREY), steps, stop, {}, step=[0.5, 1.9])
    alone = computed(deblur(GREY), steps, stop, {"trace": "none"}, step=1.9)
    assert 0 < traced["iterations"][0] < traced["iterations"][1] < 90
    for name in ("final_ssim", "final_psnr", "final_error", "x_final"):
        np.testing.assert_array_equal(alone[name][0], traced[name][1])


def test_a_run_that_blows_up_has_diverged():
    assert computed(deblur(GREY), "x_next = 1e200*T(x)", 5)["status"].tolist() == [3]


def test_every_key_changes_the_fingerprint():
    changes = [{}, {"observation": "clipped"}, {"width": 2}, {"size": 9}, {"blur": "box"}, {"levels": 1}]
    changes += [{"basis": "pixels"}, {"noise": 0.2}, {"instance": 1}, {"image": GREY.reshape(18, 13)}, {"width": 2.0}]
    keys = [fingerprints(runs_of(sweep(deblur(GREY) | change))).of_runs[0] for change in changes]
    assert len({*keys}) == len(keys) - 1 and keys[-1] == keys[2]


def test_large_images_get_small_blocks():
    loaded = load_sweep(sweep(deblur(np.zeros((256, 256))), 300, algorithm="Picard", instance={"range": 40})).sweep
    assert plans_of(loaded)[0].chunks["instance"] == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blur": "gauss"}, "gaussian"),
        ({"width": 0}, "out of range"),
        ({"image": GREY * 255}, "white = 255"),
        ({"image": {"file": GREY * 255, "white": 100}}, r"Give values in \[0, 1\]"),
        ({"blur": "box", "width": 2}, "width: the box blur ignores it"),
        ({"basis": "pixels", "levels": 2}, "levels: it is ignored"),
        ({"define": "v = F([1, 2])"}, "F takes the image's 234 values"),
    ],
)
def test_mistakes(keys, message):
    with warnings.catch_warnings(action="error"), pytest.raises((InputError, SweepWarning), match=message):
        load_sweep(sweep(deblur(GREY) | keys))


@pytest.fixture
def pictures(tmp_path):
    arrays = {"true": (GREY * 255).astype(np.uint8), "mask": GREY > 0.3, "turned": GREY.T > 0.3}
    for name, array in arrays.items():
        Image.fromarray(array).save(tmp_path / f"{name}.png")
    return {name: str(tmp_path / f"{name}.png") for name in arrays}


def test_a_typed_problem_takes_its_size_and_its_truth_from_its_images(pictures):
    problem = {
        "define": "observed = mask*signal; T(x) = observed + (1 - mask)*sum(M*ones(18))/234",
        "data": {"signal": pictures["true"], "mask": pictures["mask"], "M": {"file": pictures["true"], "matrix": True}},
    }
    ds = results(sweep(problem, 1, {"metrics": {"psnr": "psnr(x)"}}, algorithm="Picard")).squeeze()
    truth = np.floor(GREY * 255) / 255
    filled = np.where(GREY > 0.3, truth, truth.mean())
    np.testing.assert_allclose([ds.x_final, ds.x_true], [filled.ravel(), truth.ravel()])
    assert ds.final_psnr.item() == pytest.approx(metrics.peak_signal_noise_ratio(truth, filled, data_range=1))
    assert json.loads(ds.attrs["problem"])["image"] == [13, 18]


def test_images_that_do_not_line_up_are_refused(pictures):
    problem = {"define": "T(x) = u*v", "data": {"u": pictures["mask"], "v": pictures["turned"]}}
    with pytest.raises(InputError, match="u is 13 × 18 and v is 18 × 13"):
        load_sweep(sweep(problem))
