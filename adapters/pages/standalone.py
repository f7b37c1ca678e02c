"""Folds a page, its styles, its modules and its data into one file that fetches nothing."""

import base64
import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

import msgspec

from adapters.pages import FOLDER

_STYLE = re.compile(r'<link rel="stylesheet" href="([^"]+)">')
_SCRIPT = re.compile(r'<script( type="module")? src="([^"]+)"></script>')
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|function|class) (\w+))", re.MULTILINE)
_SOURCE_MAP = re.compile(r"^//# sourceMappingURL=.*", re.MULTILINE)


def standalone(page: Path, data: Mapping[str, object]) -> str:
    """Each value of `data` becomes a JSON element with its key as id. Only the page's own code may run."""
    hashes = []

    def inline(tag: str, text: str) -> str:
        hashes.append(f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'")
        return f"<{tag}>{text}</{tag}>"

    def script(match: re.Match[str]) -> str:
        path = page.parent / match[2]
        return inline("script", _linked(path) if match[1] else _SOURCE_MAP.sub("", _read(path)))

    html = _STYLE.sub(lambda match: inline("style", _read(page.parent / match[1])), _read(page))
    html = _SCRIPT.sub(script, html)
    own = " ".join(hashes)
    policy = f"default-src 'none'; script-src {own}; style-src {own}; img-src data:; base-uri 'none'"
    head = f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    body = "\n".join(_data_element(id, value) for id, value in data.items())
    return html.replace("<!-- policy -->", head, 1).replace("<!-- data -->", body, 1)


def _data_element(id: str, value: object) -> str:
    # With no "<" in it, no text can end the element.
    text = msgspec.json.encode(value).decode().replace("<", "\\u003c")
    return f'<script type="application/json" id="{id}">{text}</script>'


def _linked(entry: Path) -> str:
    """A module and all that it imports, as one script: a browser will not import from a file on disk.

    It knows `import { a, b } from "path";` and `export` before a declaration, which is all the pages use.
    """
    bodies: dict[str, str] = {}

    def include(path: Path) -> str:
        name = json.dumps(path.resolve().relative_to(FOLDER.resolve()).as_posix())
        if name not in bodies:
            source = _IMPORT.sub(lambda m: f"const {m[1]} = {include(path.parent / m[2])};", _read(path))
            exports = ", ".join(_EXPORT.findall(source))
            bodies[name] = f"(() => {{\n{_EXPORT.sub('', source)}return {{ {exports} }};\n}})()"
        return f"modules[{name}]"

    include(entry)
    lines = (f"modules[{name}] = {body};" for name, body in bodies.items())
    return "\n".join(['"use strict";', "const modules = {};", *lines])


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
