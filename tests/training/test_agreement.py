"""training/ repeats the solver's steps with gradients. The two must not drift apart."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from unswath.solve import METHODS
from unswath.solve.interface import Measurements
from unswath.solve.methods import edge, guided
from unswath.solve.parts.neighbourhood import INPUTS, PRIOR_INPUTS
from unswath.solve.parts.screening import screen

torch = pytest.importorskip("torch", reason="needs PyTorch; .ci/training installs it")


@pytest.fixture(scope="module")
def training():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).resolve().parents[2] / "training")
        names = "cases", "error_bar", "guided_cases", "guided_model", "model"
        return SimpleNamespace(**{name: importlib.import_module(name) for name in names})


@pytest.fixture(scope="module", params=[1, 2], ids=["coast", "floes"])
def sample(training, request):
    case = training.cases.make_case(request.param, METHODS["edge"].cells_per_footprint)
    return training.cases.draw(case, np.random.default_rng(0))


def screened(sample):
    one_pass = np.zeros(sample.tb_k.size, "i4")
    return screen(sample.matrix, Measurements(sample.tb_k, sample.noise_k, one_pass))


def test_the_image_is_the_shipped_one_and_every_weight_has_a_gradient(training, sample):
    prior = training.model.Network(PRIOR_INPUTS, edge.PRIOR.rounds)
    prior.load("edge_prior")
    measured = map(torch.from_numpy, (sample.tb_k, sample.noise_k))
    trained = training.model.sharpen(prior, edge.PRIOR, sample.matrix, *measured)
    shipped, _ = edge.sharpen(sample.matrix, screened(sample))
    assert np.abs(shipped - screened(sample).image_k)[sample.scored].max() > 5
    scored = sample.scored
    np.testing.assert_allclose(trained.detach().numpy()[scored], shipped[scored], atol=0.02)
    (trained**2).mean().backward()
    assert all(0 < weights.grad.abs().max() < np.inf for weights in prior.parameters())


def test_the_error_bar_is_the_shipped_one(training, sample):
    head = training.model.Network(INPUTS, 1)
    head.load("edge_error")
    _, inputs, live = training.error_bar.solved("edge", sample)
    with torch.no_grad():
        outputs = head(torch.from_numpy(inputs))[0] * torch.from_numpy(live)
        trained = training.error_bar._variance(outputs, torch.from_numpy(live), (0, 0)).numpy()
    image_k, around = edge.sharpen(sample.matrix, screened(sample))
    shipped = around.variance_k2("edge_error", image_k)
    np.testing.assert_allclose(trained[sample.scored], shipped[sample.scored], rtol=0.01)


@pytest.mark.parametrize("solve", ["coarse", "brief"])
def test_guided_is_the_shipped_one_and_its_gradient_is_right(training, solve):
    case = training.guided_cases.make_case(2, solve, has_finer=True)
    sample = training.guided_cases.draw(case, np.random.default_rng(0))
    prior = guided.prior_of(sample.measurements)
    learner = training.guided_model.first_prior(prior)
    learner.load(prior.network)
    shipped = guided.solve(sample.matrix, sample.measurements)
    assert np.abs(shipped.guided_k).max() > 0.5
    image, _ = training.guided_model.solve(learner, sample)
    seen = sample.matrix.overlap > 0.2
    np.testing.assert_allclose(image.detach().numpy()[seen], shipped.tb_k[seen], atol=0.02)

    def loss():
        solved = training.guided_model.solve(learner, sample)
        return training.guided_model.loss(
            sample, training.guided_model.error_on_grid(sample, *solved)
        )

    before = loss()
    before.backward()
    bias = learner.layers[-1].bias
    bias.data -= 0.002 * bias.grad / bias.grad.norm()
    assert loss() < before
