import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy.integrate import quad
from scipy.special import dawsn

import spectralkin as sk
from spectralkin.kernels.balescu_lenard import screened_logarithm
from tests.support import SKEWED, relative

GRID = sk.VelocityGrid(16, 5.0)


def foreign_file(path, version="1", weights=((0.1, 0.2), (0.0, 0.05), (0.0, 0.0)), **save):
    """A kernel written with onnx alone: g² = invariants · weights."""
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["invariants", "weights"], ["g2"])],
        "kernel",
        [helper.make_tensor_value_info("invariants", TensorProto.FLOAT, ["n", 3])],
        [helper.make_tensor_value_info("g2", TensorProto.FLOAT, ["n", 2])],
        [numpy_helper.from_array(np.float32(weights), "weights")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, {"spectralkin.format": version} if version else {})
    onnx.save(model, path, **save)
    return path


def test_a_file_with_only_the_format_mark_loads(tmp_path):
    kernel = sk.load_kernel(foreign_file(tmp_path / "k.onnx"))
    assert np.array(kernel(2.0, 4.0, 1.0)) == pytest.approx([0.2, 0.6])


def test_a_kernel_that_is_discontinuous_at_s_zero_runs_and_says_so(tmp_path):
    with pytest.warns(sk.AccuracyWarning, match="s = 0"):
        operator = sk.CollisionOperator(GRID, sk.load_kernel(foreign_file(tmp_path / "k.onnx")))
    assert abs(GRID.moments(operator(SKEWED.on(GRID))).as_array()).max() < 1e-13


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"version": "3"}, "newer kernel format 3.*Upgrade"),
        ({"version": "2"}, "needs the inputs"),
        ({"version": None}, "spectralkin.format"),
        ({"save_as_external_data": True, "size_threshold": 0}, "other files"),
        ({"weights": -np.ones((3, 2))}, "non-negative"),
    ],
)
def test_a_bad_kernel_file_names_its_cause(tmp_path, options, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.load_kernel(foreign_file(tmp_path / "k.onnx", **options))


def test_a_file_that_is_not_onnx_or_not_there_names_its_cause(tmp_path):
    (tmp_path / "k.onnx").write_text("hello")
    with pytest.raises(sk.InputError, match="not an ONNX model"):
        sk.load_kernel(tmp_path / "k.onnx")
    with pytest.raises(sk.InputError, match=r"Did you mean 'cm2-gamma-2\.32'"):
        sk.load_kernel("cm2-gamma-2.3")


@pytest.mark.parametrize(
    "kernel",
    [
        sk.CM1(lambda u: 1 - u),
        sk.CM1(lambda u: np.log(u - 3) ** 2),
        sk.CM2(lambda u, r, _s: (u, 5 - r)),
    ],
)
def test_a_negative_or_non_finite_kernel_is_an_error(kernel):
    with pytest.raises(sk.InputError, match="finite and non-negative"):
        sk.CollisionOperator(GRID, kernel)


def test_a_cm2_function_must_return_a_pair():
    with pytest.raises(sk.InputError, match="the pair"):
        sk.CollisionOperator(GRID, sk.CM2(lambda u, _r, _s: u))


@pytest.mark.parametrize("speed", [0.0, 0.7, 2.5])
def test_the_screened_logarithm_equals_its_integral(speed):
    zeta = speed / np.sqrt(2)
    chi = 1 - 2 * zeta * dawsn(zeta) + 1j * np.sqrt(np.pi) * zeta * np.exp(-(zeta**2))
    expected = quad(lambda k: k**3 / abs(k**2 + chi) ** 2, 0, 5.0, limit=200)[0]
    assert screened_logarithm(np.array(speed), 5.0) == pytest.approx(expected, rel=1e-7)


def test_balescu_lenard_tends_to_landau_with_the_coulomb_logarithm():
    f, gaps = SKEWED.on(GRID), []
    for coupling in (1e-2, 1e-4, 1e-8):
        logarithm = -np.log(np.sqrt(3) * coupling**1.5)
        landau = sk.CollisionOperator(GRID, sk.Landau(np.sqrt(3) / 2 * coupling**1.5 * logarithm))
        gaps.append(relative(sk.CollisionOperator(GRID, sk.BalescuLenard(coupling))(f), landau(f)))
        assert gaps[-1] < 0.7 / logarithm  # they differ by a constant beside ln Λ
    assert gaps[0] > gaps[1] > gaps[2]
