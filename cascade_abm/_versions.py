"""The versions that did the work, which are kept with whatever is stored."""

import platform
from importlib import metadata

from . import __version__


def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in ("mesa", "numpy", "scipy")}
    return {"cascade-abm": __version__, "python": platform.python_version(), **others}


def written_with() -> str:
    return f"Written with {', '.join(f'{name} {number}' for name, number in versions().items())}."
