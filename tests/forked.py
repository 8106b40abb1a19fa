"""The command or a script in a process of its own, forked from one that has the slow imports."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
_IMPORTED = ["pytest", "rss_adapters.study", "rss_adapters.audit.verify", "scipy.stats", __name__]


def start(*arguments, cwd=".", env=None, output=None, script=None):
    """`output` is a folder for its standard output and error."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_IMPORTED)
    surroundings = Path(cwd).resolve(), dict(env or os.environ), output, script
    process = context.Process(target=_as_main, args=(list(map(str, arguments)), *surroundings))
    process.start()
    return process


def run(arguments, timeout=None, **options):
    """As `subprocess.run` would, with the output captured as text."""
    with tempfile.TemporaryDirectory() as output:
        process = start(*arguments, output=output, **options)
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        streams = (Path(output, name).read_text(encoding="utf-8") for name in "12")
        return subprocess.CompletedProcess(arguments, process.exitcode, *streams)


def _as_main(arguments, cwd, environment, output, script):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # it may have been read from the old environment
    for stream in (1, 2) if output else ():
        os.dup2(os.open(Path(output, str(stream)), os.O_WRONLY | os.O_CREAT), stream)
    sys.argv[1:] = arguments
    if script:
        sys.path.insert(0, str(Path(script).parent))
        runpy.run_path(str(script), run_name="__main__")
    else:
        runpy.run_module("rss_adapters", run_name="__main__")
