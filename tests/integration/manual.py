"""Runs a page of the manual as a reader would, in the current folder: python manual.py PAGE

A block that opens with a comment naming a file is that file. Other `python` blocks run, and so do
the `$` lines of `console` blocks. Each line of output shown must appear, but for its numbers.
"""

import contextlib
import io
import re
import subprocess
import sys
from pathlib import Path


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)


def require_shown(shown, printed):
    def masked(text):
        return re.sub(r"-?\d[\d.,]*", "#", text).splitlines()

    for line in masked(shown):
        assert line in masked(printed), f"{line!r} is not in:\n{printed}"


def run(page):
    sys.path.insert(0, "")
    names, printed = {"__name__": "__main__"}, io.StringIO()
    for language, text in blocks(page):
        if file := re.match(r"# ([\w/]+\.\w+)\n", text):
            Path(file[1]).write_text(text[file.end() :], encoding="utf-8")
        elif language == "python":
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(text, names)
        elif language == "text":
            require_shown(text, printed.getvalue())
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.M):
                require_shown(shown, subprocess.check_output(command, shell=True, text=True))


if __name__ == "__main__":
    run(Path(sys.argv[1]))
