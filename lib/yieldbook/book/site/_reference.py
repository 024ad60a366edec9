"""The library's reference: autodoc's directives for the public names, and their docstrings."""

import inspect
import pkgutil
import re
from importlib import import_module
from types import ModuleType
from typing import Any

import yieldbook
from yieldbook._checked import About, Checked, hints


def public_modules() -> list[ModuleType]:
    """Return the modules that other programs may use: plain ones, and packages with an `__all__`."""
    names = [found.name for found in pkgutil.walk_packages(yieldbook.__path__, "yieldbook.")]
    # gym needs an extra, and its own page describes it.
    wanted = (name for name in names if not re.search(r"\.(_|book|gym)", name))
    return [
        module
        for module in map(import_module, ["yieldbook", *wanted])
        if hasattr(module, "__all__") or not hasattr(module, "__path__")
    ]


def reference() -> str:
    return "\n\n".join(
        f"## {module.__name__.removeprefix('yieldbook.')}\n\n"
        f"```{{eval-rst}}\n.. automodule:: {module.__name__}\n   :members:\n"
        "   :undoc-members:\n   :inherited-members: BaseException, tuple\n```"
        for module in public_modules()
    )


def skip_member(app: Any, what: str, name: str, thing: Any, skip: bool, options: Any) -> bool:
    """Leave out a class's fields, which its signature and its docstring already list."""
    described = inspect.isroutine(thing) or (inspect.getdoc(thing) and hasattr(thing, "__get__"))
    return skip or (what == "class" and (not described or "Alias for" in (thing.__doc__ or "")))


def as_rst(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Rewrite a docstring, which is plain text with `code` and lines of "name: meaning".

    napoleon would need reST sections and escapes, which read badly in a notebook's help.
    """
    if what == "data":
        lines.clear()
    paragraphs = [text for text in "\n".join(lines).split("\n\n") if text.strip()]
    if inspect.isclass(thing) and issubclass(thing, Checked):
        paragraphs += filter(None, ["\n".join(_fields(thing))])
    lines[:] = "\n\n".join(map(_paragraph, paragraphs)).split("\n") + [""]  # noqa: RUF005


def _fields(case: type) -> list[str]:
    found = []
    for name, hint in hints(case).items():
        abouts = [part for part in getattr(hint, "__metadata__", ()) if isinstance(part, About)]
        for about in abouts[-1:]:
            found.append(f"{name}: {about.meaning}" + f" ({about.unit})" * bool(about.unit))
    return found


def _paragraph(text: str) -> str:
    if text.lstrip().startswith(">>>"):
        return text
    items = re.split(r"\n(?=\w+(?:, \w+)*: )", text)
    written = []
    for item in (" ".join(item.split()) for item in items):
        item = re.sub(r"^(\w+(?:, \w+)*): ", r"- `\1`: ", item)
        marked = re.sub(
            r"`([^`]+)`|([*|_\\])", lambda m: rf"\ ``{m[1]}``\ " if m[1] else "\\" + m[2], item
        )
        written.append(marked.replace(" \\ ``", " ``").removeprefix("\\ ").removesuffix("\\ "))
    return "\n\n".join(written)
