"""The files that a program names, and those that they name or import in turn."""

import ast
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

from rss_adapters.journal.file import JOURNAL_OPENING

MOST_FILES = 200
LARGEST_SCRIPT = 2**20  # bytes. A larger file is data, and is not searched for names
LARGEST_READ = 2**24  # of a larger file, only the size and so much of each end are read

_FILE_NAME = re.compile(r"(?<![\w./\\-])[\w./\\-]{1,250}\.[A-Za-z]\w{0,9}\b")


def digest(content: bytes) -> str:
    return blake2b(content, digest_size=6).hexdigest()


class Files:
    def __init__(self) -> None:
        self.parts: list[tuple[str, str]] = []
        self.paths: dict[Path, str] = {}  # with the name of each one's part
        self.is_whole = True  # every file was read in full
        self._seen: set[Path] = set()

    def add(self, name: str, *folders: Path) -> None:
        """The first file of that name in these folders, if there is one."""
        for folder in folders:
            with suppress(OSError, ValueError, RuntimeError):
                if (path := folder / name).is_file():
                    self._read(path, folders)
                    return

    def add_named_in(self, text: str, *folders: Path) -> None:
        for name in list(dict.fromkeys(_FILE_NAME.findall(text)))[: 10 * MOST_FILES]:
            self.add(name, *folders)

    def add_module(self, module: str, *folders: Path) -> None:
        """The files that importing it from these folders would run."""
        steps = module.split(".")
        for depth in range(1, len(steps) + 1):
            for ending in (".py", "/__init__.py"):
                self.add("/".join(steps[:depth]) + ending, *folders)

    def _read(self, path: Path, folders: tuple[Path, ...]) -> None:
        if (real := path.resolve()) in self._seen:
            return
        if len(self._seen) >= MOST_FILES:
            self.is_whole = False
            return
        self._seen.add(real)
        with path.open("rb") as file:
            content = file.read(LARGEST_READ)
            if (size := file.seek(0, os.SEEK_END)) > LARGEST_READ:
                file.seek(max(LARGEST_READ, size - LARGEST_READ))
                content += b"%d %b" % (size, file.read())
        if content.startswith(JOURNAL_OPENING):
            return
        self.is_whole &= size <= 2 * LARGEST_READ
        is_script = size <= LARGEST_SCRIPT and b"\0" not in content
        if is_script:
            content = content.replace(b"\r\n", b"\n")
        nearby = tuple(dict.fromkeys((path.parent, *folders)))
        if is_script and path.suffix == ".py" and (tree := _python(content)):
            content = ast.unparse(tree).encode(errors="replace")  # without comments and layout
            for module, level in _imports(tree):
                homes = real.parents[level - 1 : level] if level else nearby
                self.add_module(module, *homes)
        shown = f"{real.parent.name}/{path.name}" if path.name.startswith("__") else path.name
        self.paths[path.absolute()] = f"the file {shown}"
        self.parts.append((f"the file {shown}", digest(content)))
        if is_script:
            self.add_named_in(content.decode(errors="replace"), *nearby)


def _python(content: bytes) -> ast.Module | None:
    with (
        suppress(SyntaxError, ValueError, RecursionError),
        warnings.catch_warnings(action="ignore"),
    ):
        return ast.parse(content)
    return None


def _imports(tree: ast.Module) -> Iterator[tuple[str, int]]:
    """Each module that may be imported, with the number of dots before it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = f"{node.module}." if node.module else ""
            yield from ((package + alias.name, node.level) for alias in node.names)
