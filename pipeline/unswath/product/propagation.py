"""`unswath.propagate`: the error bar of whatever a user computes from a product.

The function is called on copies of the product with errors drawn from the model of
`building.shared_error`. So it may clip or branch, where a derivative would mislead.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from unswath.errors import UnswathError
from unswath.product.metadata.ancillary import CORRELATION, SHARED_WITH

_DRAWS = 32  # each is used with both signs
_SIGMA, _SHARED = "_uncertainty", CORRELATION.removeprefix("tb")


def propagate(function: Callable[[xr.Dataset], xr.DataArray], product: xr.Dataset) -> xr.Dataset:
    """Apply a function to a product, and give the result an error bar.

    It counts the part of the error that the channels share; see docs/propagate.md.

    Args:
        function: Takes the product and returns a `DataArray`, cell by cell. It is called 65 times.
        product: From `reconstruct`, `open_products` or xarray, or any selection of one.

    Returns:
        ``value``, which is ``function(product)``, and its ``uncertainty``, one sigma. Both are
        lazy if the product is. The attribute ``comment`` says what had to be assumed.

    Warns:
        UserWarning: Something had to be assumed.

    Raises:
        UnswathError: The product has no error bar, or the function gives no array of numbers.

    >>> import unswath
    >>> from unswath.simulate import conical_orbit, make_scene, observe
    >>> swath = observe(make_scene("coast"), conical_orbit(scans=20, start_deg=60))
    >>> product = unswath.reconstruct(swath, grid="EASE2_N25km")
    >>> emissivity = propagate(lambda p: p.tb / 270, product)
    >>> round(float((product.tb_uncertainty / emissivity.uncertainty).median()))
    270
    """
    names = _channels(product)
    value = _result(function, product)
    centre = value.variable.astype(np.result_type(value.dtype, "f4"))
    shared_k, own_k = {}, {}
    for name in names:
        sigma_k = product[name + _SIGMA].variable
        share = product[name + _SHARED].variable.fillna(0) if name + _SHARED in product else 0.0
        shared_k[name], own_k[name] = sigma_k * share, sigma_k * (1 - share**2) ** 0.5

    total: Any = 0
    count: Any = 0
    for common, *own in _normal_draws(1 + len(names)):
        drawn = product.copy()
        for name, each in zip(names, own, strict=True):
            drawn[name].variable.data = (
                product[name].variable + common * shared_k[name] + each * own_k[name]
            ).data
        error = _result(function, drawn).variable - centre
        total, count = total + error.fillna(0) ** 2, count + error.notnull()  # some may be masked

    uncertainty = value.copy(data=np.sqrt(total / count.where(count > 0)).astype(centre.dtype).data)
    uncertainty.encoding, uncertainty.attrs = {}, {"long_name": "standard deviation of the error"}
    uncertainty.attrs |= {k: v for k, v in value.attrs.items() if k in ("units", "grid_mapping")}
    assumed = " ".join(_assumptions(product, names, value))
    if assumed:
        warnings.warn(assumed, stacklevel=2)
    return xr.Dataset(
        {"value": value, "uncertainty": uncertainty}, attrs={"comment": assumed} if assumed else {}
    )


def _channels(product: xr.Dataset) -> list[str]:
    if not isinstance(product, xr.Dataset):
        raise UnswathError(
            f"propagate takes a function and then a Dataset, not a {type(product).__name__}; "
            "open a file with unswath.open_products"
        )
    if names := [str(name) for name in product.data_vars if f"{name}{_SIGMA}" in product]:
        return names
    raise UnswathError(
        "this product has no error bar to propagate: keep tb_uncertainty beside tb, and use the "
        "guided, edge or bandlimited method"
    )


def _result(function: Callable[[xr.Dataset], xr.DataArray], product: xr.Dataset) -> xr.DataArray:
    result = function(product.copy(deep=True))  # it may work in place
    if not isinstance(result, xr.DataArray):
        raise UnswathError(f"the function must return a DataArray, not {type(result).__name__}")
    if result.dtype.kind not in "biuf":
        raise UnswathError(f"the function must return real numbers, not {result.dtype}")
    return result


def _normal_draws(variables: int) -> list[list[float]]:
    """Rows of evenly spread normal values, with a mean of 0 and a covariance of 1 exactly.

    So the bar of a linear function has no sampling error.
    """
    count, rng = max(_DRAWS, 2 * variables), np.random.default_rng(0)
    sizes = ndtri(0.5 + (np.arange(count) + 0.5) / (2 * count))
    draws = rng.permuted(np.tile(sizes, (variables, 1)), axis=1).T
    left, _, right = np.linalg.svd(draws * rng.choice([-1, 1], draws.shape), full_matrices=False)
    draws = left @ right * np.sqrt(count)
    return np.concatenate([draws, -draws]).tolist()


def _assumptions(product: xr.Dataset, names: Sequence[str], value: xr.DataArray) -> list[str]:
    said = []
    alone = [name for name in names if name + _SHARED not in product]
    if alone and len(names) > 1:
        said.append(
            f"The product does not say what error {', '.join(alone)} shares with other channels, "
            f"as it is older, they were made apart, or {CORRELATION} was left out. So that error "
            "is assumed to be independent."
        )
    sets = {product[n + _SHARED].attrs.get(SHARED_WITH) for n in names if n not in alone}
    if len(sets) > 1 or None in sets:
        said.append(
            "The channels were not always made together. They are assumed to share one error, "
            "and to be independent at any time that stores no correlation."
        )
    exact = [
        str(name)
        for name, each in product.data_vars.items()
        if "method_version" in each.attrs and name not in names
    ]
    if exact:
        said.append(f"With no error bar, {', '.join(exact)} is assumed to be exact.")
    if any(value.sizes.get(dim, 1) != size for dim, size in product[names[0]].sizes.items()):
        said.append(
            "If the function combines cells or times, their errors are assumed to move together, "
            "which overstates the error of a mean and understates that of a difference."
        )
    return said
