"""spicecv: the true C-V curve of a leaky gate dielectric, and what is extracted around it.

The names in ``__all__`` are the public interface. Everything else may change between releases.
They are listed in __init__.pyi, and each is imported at its first use, which keeps ``spicecv --help`` quick.
"""

from typing import Any

import lazy_loader

from spicecv.core import display as _display
from spicecv.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _in_a_notebook(result: Any) -> str:
    from spicecv.report.notebook import cell_output

    return cell_output(result)


_display.as_html = _in_a_notebook
