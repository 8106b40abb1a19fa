"""Keeping a second writer out of a journal, also on a file system that cannot lock."""

import errno
from contextlib import ExitStack
from pathlib import Path

from rss_adapters.journal.writer import sign_in, sign_out, writer_of
from rss_adapters.notices import notify

LEASE_SECONDS = 10.0  # without a renewal, after which a writer on another computer counts as dead

# What flock gives on NFS without its lock service, on Lustre and on the like. 524 is Cray's.
_CANNOT_LOCK = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, 524}


def lock(journal: Path, wait: float) -> ExitStack:
    """Be the journal's writer until the result is closed. It raises TimeoutError if another is."""
    import filelock  # slow to import, and readers do not need it

    real = journal.resolve()  # so that two names of one file share a lock
    lease = Path(f"{real}.lease")
    with ExitStack() as held:
        try:
            native = filelock.FileLock(f"{real}.lock", thread_local=False, fallback_to_soft=False)
            held.enter_context(native.acquire(wait))
            needs_lease = lease.exists()  # its holder is on a computer that cannot lock
        except OSError as error:
            if error.errno not in _CANNOT_LOCK:
                raise
            notify(
                f"the file system of {journal} cannot lock files, so {lease.name} keeps a second "
                "writer out instead."
            )
            needs_lease = True
        if needs_lease:
            writer = writer_of(real)
            if writer is None or writer.is_elsewhere:  # then only time tells whether it lives
                wait = max(wait, 1.5 * LEASE_SECONDS)
            soft = filelock.SoftFileLease(lease, lease_duration=LEASE_SECONDS, thread_local=False)
            held.enter_context(soft.acquire(wait))
        sign_in(real)
        held.callback(sign_out, real)
        return held.pop_all()
