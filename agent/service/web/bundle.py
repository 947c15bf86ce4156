"""Joins the page's JavaScript modules into one script, for a report that is a single file.

It knows only the two forms that they use: `import { a } from "./b.js";`, and `export` before a
declaration.
"""

import re
from graphlib import TopologicalSorter

from agent.service.web.assets import read_asset

IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w.]+)";$', re.MULTILINE)
EXPORT = re.compile(r"^export ((?:async )?(?:const|function|class) (\w+))", re.MULTILINE)


def bundle(entry: str) -> str:
    sources: dict[str, str] = {}
    needs: dict[str, list[str]] = {}
    pending = [entry]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = read_asset(name)
            needs[name] = [match[2] for match in IMPORT.finditer(sources[name])]
            pending += needs[name]
    order = TopologicalSorter(needs).static_order()
    return "const modules = {};\n" + "".join(_scoped(name, sources[name]) for name in order)


def _scoped(name: str, source: str) -> str:
    exports = ", ".join(match[2] for match in EXPORT.finditer(source))
    body = EXPORT.sub(r"\1", IMPORT.sub(r'const \1 = modules["\2"];', source))
    return f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'
