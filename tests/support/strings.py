"""Every English text that the source marks for translation."""

import ast

from tests.support.data import ROOT

TEXT_ARGUMENT = dict.fromkeys(
    ("_", "msg", "grave", "minor", "InputError", "Forbidden", "Gone", "Withheld", "Throttled"), 0
) | {"Ambiguous": 1}


def source_files():
    folders = [
        path
        for name in ("cartera", "components", "models", "pages", "services")
        for path in sorted((ROOT / name).rglob("*.py"))
    ]
    return [ROOT / "app.py", *folders]


def marked_texts():
    texts = []
    for path in source_files():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and (place := TEXT_ARGUMENT.get(getattr(node.func, "id", None))) is not None:
                text = node.args[place]
                assert isinstance(text, ast.Constant | ast.Attribute), f"{path}:{node.lineno} hides its text"
                texts += [text.value] if isinstance(text, ast.Constant) else []
    return list(dict.fromkeys(texts))
