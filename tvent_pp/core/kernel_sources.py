"""Which source files end up in compiled code. They are read, not imported."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from .caches import remembered

_USES_KERNELS = re.compile(rb"\bkernels import|import kernels\b")
_COMPILING_DECORATOR = re.compile(r"kernel|overload|jit")


def kernel_sources(package: Path) -> list[Path]:
    """Each file that declares a kernel, and each that defines what a kernel uses, at any remove."""
    digest = hashlib.sha256()
    for file in sorted(package.rglob("[!.]*.py")):
        digest.update(bytes(file.relative_to(package)) + file.read_bytes())

    def names() -> list[str]:
        return [str(file.relative_to(package)) for file in _traced(package)]

    # Parsing the files takes ten times as long as reading them.
    return [package / name for name in remembered("sources", digest.hexdigest(), names)]


def _traced(package: Path) -> list[Path]:
    parsed = cache(lambda file: ast.parse(file.read_bytes()).body)
    files = {file for file in package.rglob("[!.]*.py") if _declares_kernels(file)}
    pending = [(file, node) for file in files for node in parsed(file) if _is_compiled(node)]
    seen: set[tuple[Path, str | None]] = set()

    @cache
    def definitions(file: Path) -> list[tuple[set[str], ast.stmt]]:
        return [(_names_bound(node), node) for node in parsed(file)]

    def follow(file: Path, name: str | None) -> None:
        """No name stands for the whole module."""
        if (file, name) in seen:
            return
        seen.add((file, name))
        files.add(file)
        for bound, node in definitions(file):
            if name is None or (name in bound and not isinstance(node, ast.ImportFrom)):
                pending.append((file, node))
            elif name in bound:
                for origin in _origins(package, file, node, name):
                    follow(*origin)

    while pending:
        file, statement = pending.pop()
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                follow(file, node.id)
            for origin in _origins(package, file, node):
                follow(*origin)
    return sorted(files)


def _declares_kernels(file: Path) -> bool:
    text = file.read_bytes()
    return b"kernels" in text and bool(_USES_KERNELS.search(text))


def _is_compiled(node: ast.stmt) -> bool:
    decorators = getattr(node, "decorator_list", ())
    return any(_COMPILING_DECORATOR.search(ast.unparse(each)) for each in decorators)


def _names_bound(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.ImportFrom):
        return {alias.asname or alias.name for alias in node.names}
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def _origins(
    package: Path, file: Path, node: ast.AST, wanted: str | None = None
) -> Iterator[tuple[Path, str | None]]:
    """The package's files and names that a `from … import` statement takes from."""
    if not isinstance(node, ast.ImportFrom):
        return
    base = file.parents[node.level - 1] if node.level else package.parent
    module = base.joinpath(*(node.module or "").split("."))
    for alias in node.names if module.is_relative_to(package) else ():
        if wanted in (None, alias.asname or alias.name):
            places = (
                (module / f"{alias.name}.py", None),
                (module / "__init__.py", alias.name),
                (module.with_suffix(".py"), alias.name),
            )
            yield from [place for place in places if place[0].is_file()][:1]
