"""The layers are checked by lint-imports. This is for circles within one layer."""

import ast
from graphlib import TopologicalSorter

from support import ROOT


def test_no_module_imports_itself_by_way_of_others():
    """Imports within functions and for type checking count too."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("edgeconv/**/*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    del paths["edgeconv"]  # which offers the public names, and lends its version
    imported = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                submodule = f"{node.module}.{alias.name}"
                imported[name] |= {submodule if submodule in paths else node.module} & paths.keys()
    assert imported["edgeconv.ingest.io.head"]
    assert len(list(TopologicalSorter(imported).static_order())) == len(paths)
