"""A Sphinx extension for the parts of the reference that autodoc cannot make."""

import re
from collections.abc import Iterator
from typing import Any

from docutils.nodes import Node
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class ProductVariables(SphinxDirective):
    def run(self) -> list[Node]:
        head, *body = (f"| {' | '.join(row)} |" for row in self.rows())
        rule = "|---" * (head.count(" | ") + 1) + "|"
        return self.parse_text_to_nodes("\n".join([head, rule, *body]))

    def rows(self) -> Iterator[tuple[str, ...]]:
        from dataclasses import replace

        from unswath import reconstruct
        from unswath.simulate import conical_orbit, make_scene, observe

        swath = observe(make_scene("coast"), conical_orbit(scans=8, start_deg=60))
        swath = replace(swath, incidence_deg=0 * swath.tb_k + 53)
        product = reconstruct(swath, "EASE2_N25km", lonlat=True, land_fraction=True)
        yield "variable", "dimensions", "type", "unit", "meaning"
        for name, each in (dict(product.data_vars) | dict(product.coords)).items():
            unit, meaning = (each.attrs.get(key, "") for key in ("units", "long_name"))
            yield f"`{name}`", ", ".join(each.dims), str(each.dtype), unit, meaning


def _as_markup(*arguments: Any) -> None:
    """Docstrings are plain text: keep their bars, and link the pages that they name."""
    lines, in_example = arguments[-1], False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[number] = re.sub(r"docs/(\w+)\.md", r":doc:`/\1`", line.replace("|", r"\|"))


def setup(app: Sphinx) -> None:
    app.add_directive("product-variables", ProductVariables)
    app.connect("autodoc-process-docstring", _as_markup)
