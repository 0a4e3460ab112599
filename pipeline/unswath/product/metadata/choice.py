"""The layers that a user chose, of those that a product could hold."""

from collections.abc import Iterable, Sequence

from unswath.errors import UnswathError
from unswath.product.metadata.ancillary import FROM_GUIDES, INCIDENCE, LAND_SEEN, TIME
from unswath.product.metadata.variables import ImageVariable, describe_images, variable_name

LAYERS = tuple(describe_images("", None, True, (TIME, FROM_GUIDES, INCIDENCE, LAND_SEEN), [""]))


def check_layers(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """In one spelling and order, and with ``tb``. None at all stands for every one.

    >>> check_layers(["num_samples", "TB_uncertainty"])
    ('tb', 'tb_uncertainty', 'num_samples')
    """
    given = [names] if isinstance(names, str) else names or ()
    typed = {word.lower() for name in given for word in str(name).replace(",", " ").split()}
    if unknown := typed - set(LAYERS):
        raise UnswathError(
            f"there is no layer {min(unknown)!r}. Choose from {', '.join(LAYERS)}; each name "
            "stands for that layer of every channel."
        )
    return tuple(name for name in LAYERS if typed and name in typed | {"tb"})


def only_layers(
    images: dict[str, ImageVariable], label: str | None, layers: Sequence[str]
) -> dict[str, ImageVariable]:
    """Of one channel's images."""
    names = [variable_name(name, label) for name in layers or LAYERS]
    attrs = images[variable_name("tb", label)].attrs
    if others := [name for name in attrs.pop("ancillary_variables").split() if name in names]:
        attrs["ancillary_variables"] = " ".join(others)
    return {name: image for name, image in images.items() if name in names}
