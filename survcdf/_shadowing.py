"""Our other packages have common names, and Python finds a user's own module first."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    for name in ("estimation", "service", "worker"):
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        if found and Path(found).resolve() != ours.resolve():
            theirs = Path(found).parent if Path(found).stem == "__init__" else found
            raise ImportError(
                f"{theirs} shadows survcdf's own package `{name}`, because Python finds it first. "
                f"Rename it, for instance to my_{Path(theirs).name}, and start Python again.",
                name=name,
            )
