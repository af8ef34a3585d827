"""What the linters do not check of the source."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_no_module_gives_one_constant_two_values():
    twice = []
    for package in ("estimation", "worker", "service", "survcdf"):
        for path in (ROOT / package).rglob("*.py"):
            body = ast.parse(path.read_bytes()).body
            targets = [
                each for node in body if isinstance(node, ast.Assign) for each in node.targets
            ]
            nodes = (node for target in targets for node in ast.walk(target))
            names = Counter(node.id for node in nodes if isinstance(node, ast.Name))
            twice += [(path.name, name) for name, count in names.items() if count > 1]
    assert twice == []
