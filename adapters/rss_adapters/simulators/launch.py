"""What it takes to start a program with its arguments intact, which is more on Windows."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

# In a group of its own, a program does not hear the terminal's Ctrl-C, and can be ended as a whole.
OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


def windows_command(arguments: list[str], env: Mapping[str, str]) -> list[str] | str:
    """Windows completes a name only with .exe, and hands a batch file to cmd.exe unquoted."""
    env = {name.upper(): value for name, value in env.items()}
    program = _completed(arguments[0], env)
    if not program.lower().rstrip(". ").endswith((".bat", ".cmd")):
        return [program, *arguments[1:]]
    line = " ".join(map(_quoted_for_cmd, [program, *arguments[1:]]))
    # No AutoRun commands, no expansion of !name!, and only the outer quotes are taken off.
    return f'"{env.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{line}"'


def _completed(program: str, env: Mapping[str, str]) -> str:
    endings = [ending for ending in env.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").split(";") if ending]
    if program.upper().endswith(tuple(ending.upper() for ending in endings)):
        endings = [""]
    for folder in env.get("PATH", "").split(os.pathsep):
        for ending in endings:
            if found := shutil.which(program + ending, path=folder or os.curdir):
                return found
    return program


def _quoted_for_cmd(argument: str) -> str:
    if unsafe := re.search(r'["%\r\n]', argument):  # cmd.exe acts on these even inside quotes
        raise ValueError(
            f"cmd.exe would not pass {unsafe[0]!r} to a batch file as it is. "
            "Start the program itself, or put the text in a template"
        )
    if re.fullmatch(r"[\w.:/\\+-]+", argument):
        return argument  # a batch file sees the quotes, so a number must have none
    return '"' + re.sub(r"(\\+)$", r"\1\1", argument) + '"'
