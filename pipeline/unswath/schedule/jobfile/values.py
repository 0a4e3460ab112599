"""The kinds of value in job files and manifests, as people type them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from unswath.schedule.jobfile.document import plain_word, suggest

_DATE_FORMATS = "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d"


def parse_date(text: Any) -> date:
    """A day in any spelling that can be read in one way only.

    >>> parse_date("2024/3/5") == parse_date("5 March 2024") == parse_date("20240305")
    True
    """
    bare = re.sub(r"[T ]00:00(:00(\.0+)?)? ?(Z|UTC|\+00:?00)?$", "", str(text).strip(), flags=re.I)
    bare = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", bare)
    words = " ".join(re.split(r"[-/.,\s]+", bare))
    for spelling in _DATE_FORMATS:
        with suppress(ValueError):
            day = datetime.strptime(words, spelling).date()
            if not 1900 <= day.year <= 2200:
                break
            return day
    raise ValueError(f"write a day from 1900 to 2200 as YYYY-MM-DD, not {text!r}")


def one_of(valid: Iterable[str]) -> BeforeValidator:
    """Accepts these words in any letter case, and names the nearest to any other."""
    words = list(valid)

    def check(given: Any) -> str:
        if (word := plain_word(str(given))) not in words:
            raise ValueError(f"unknown value {given!r}. {suggest(word, words)}")
        return word

    return BeforeValidator(check)


def listed(given: Any) -> Any:
    """One item stands for a list of one."""
    return [given] if isinstance(given, str) else given


def numbers(given: Any) -> Any:
    """`44 26` and `44, 26` stand for lists. `44,5` stays whole, and is then refused."""
    return re.split(r",?\s+", given) if isinstance(given, str) else given


def _portable(text: str) -> str:
    return os.path.expanduser(text.replace("\\", "/"))


def beside_file(text: Any, info: ValidationInfo) -> Path:
    if not isinstance(text, str) or not text:
        raise ValueError("expected one path here")
    return Path(os.path.realpath(Path(str(info.context), _portable(text))))


def template_beside_file(text: str, info: ValidationInfo) -> str:
    """A path with fields. Braces in the folder's own name stay text."""
    folder = os.path.abspath(str(info.context)).replace("{", "{{").replace("}", "}}")
    return os.path.join(folder, _portable(text))


def _minus(given: Any) -> Any:
    return re.sub("^[\u2212\u2013]", "-", given) if isinstance(given, str) else given


Day = Annotated[date, BeforeValidator(parse_date)]
Number = Annotated[float, BeforeValidator(_minus)]
Text = Annotated[str, Field(min_length=1)]
Pattern = Annotated[Text, AfterValidator(_portable)]
NearbyPath = Annotated[Path, BeforeValidator(beside_file)]  # relative to the file that names it
