"""A product of format 3, with the job that made it. Neither is rewritten."""

from pathlib import Path

import numpy as np

from unswath import open_products, propagate

HERE = Path(__file__).parent


def test_it_stacks_with_those_of_every_release():
    folders = "v1/out/20240102.nc", "0cde49b/out/*.nc", "99ec9a8/out/*T06*.tif", "v3_product/out/*"
    stack = open_products([HERE / each for each in folders])
    seen = stack.observation_time_37v.mean(["x", "y"])
    assert seen.dt.day.values.tolist() == stack.time.dt.day.values.tolist() == [1, 1, 2, 3]
    assert stack.tb_37h_error_correlation.count(["x", "y"]).values.astype(bool).tolist()[-2:] == [
        0,
        1,
    ]


def test_its_shared_error_means_what_it_did():
    product = open_products(HERE / "v3_product/out/20240103.nc")
    found = propagate(lambda p: p.tb_37v - p.tb_37h, product).uncertainty
    v, h = product.tb_37v_uncertainty, product.tb_37h_uncertainty
    r = product.tb_37v_error_correlation * product.tb_37h_error_correlation
    assert r.count() > 50 and r.mean() > 0.5
    np.testing.assert_allclose(found, np.sqrt(v**2 + h**2 - 2 * r * v * h), atol=1e-3)
