"""Finding a program's descendants, wherever they went, and ending them."""

import os
import signal
import sys
import time
from collections.abc import Collection
from contextlib import suppress

import psutil

MARK = "RSS_PROCESS_MARK"  # inherited by descendants, even those that leave the process group
GRACE_SECONDS = 5.0  # between asking a program to stop and killing it


def end(mark: str, leaders: Collection[int]) -> None:
    """Ask the processes to stop, and kill those that still run after the grace period.

    They are those that bear `mark`, those in the groups of `leaders`, and all that these started.
    Each is asked only once, so that what a program starts in order to clean up is left to finish.
    """
    running = _members(mark, leaders, [])
    try:
        _ask_to_stop(running, leaders)
        deadline, pause = time.monotonic() + GRACE_SECONDS, 0.002
        while running and time.monotonic() < deadline:
            time.sleep(pause := min(2 * pause, 0.1))
            running = [*filter(is_alive, running)] or _members(mark, leaders, [])
    finally:  # a second Ctrl-C cuts the wait short
        deadline = time.monotonic() + 1  # a process that is stuck in the kernel cannot be killed
        while running and time.monotonic() < deadline:
            for process in (running := _members(mark, leaders, running)):
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.005)


def wait_while_busy(mark: str, leaders: Collection[int]) -> None:
    """Until the processes have ended or sleep, as a server does, or for at most two seconds."""
    deadline, quiet_looks = time.monotonic() + 2, 0
    # Work may pass from one process to another during a look, so one look is not enough.
    while quiet_looks < 2 and time.monotonic() < deadline:
        quiet_looks = 0 if any(map(_is_busy, _members(mark, leaders, []))) else quiet_looks + 1
        time.sleep(0.005)


def may_have_members(leader: int) -> bool:
    """A quick look at the group of a process that has ended. Windows offers none."""
    if sys.platform != "win32":
        try:
            os.killpg(leader, 0)
        except OSError:
            return False
    return True


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _is_busy(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
    return False


def _members(
    mark: str, leaders: Collection[int], known: list[psutil.Process]
) -> list[psutil.Process]:
    found = set(known)
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            group = pid if sys.platform == "win32" else os.getpgid(pid)
            if group in leaders or mark in process.environ().get(MARK, ""):
                found.add(process)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return [*filter(is_alive, found)]


def _ask_to_stop(processes: list[psutil.Process], leaders: Collection[int]) -> None:
    if sys.platform == "win32":  # where `terminate` kills
        for leader in {process.pid for process in processes}.intersection(leaders):
            with suppress(OSError, SystemError):
                os.kill(leader, signal.CTRL_BREAK_EVENT)
        return
    # Leaders first, or a script could see its child end, and exit before it is asked.
    for process in sorted(processes, key=lambda member: (member.pid not in leaders, member.pid)):
        with suppress(psutil.Error):
            process.terminate()
            process.resume()  # a suspended process would not hear it
