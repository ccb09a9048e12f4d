"""How a result is shown in a notebook. Results come before the reports, so the package hands the drawing down."""

from collections.abc import Callable
from typing import Any

as_html: Callable[[Any], str]  # set by spicecv/__init__.py
