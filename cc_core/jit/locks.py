"""A lock between processes that also works where the file system has none, as NFS can be."""

import errno
import fcntl
import tempfile
from pathlib import Path
from typing import Any

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def lock_at(path: Path) -> Any:
    """Returns a system lock or, where there are none, a lock file that exists while held."""
    from filelock import FileLock, SoftFileLock

    try:
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in NO_LOCKS:
            return SoftFileLock(path.with_name(f"{path.name}.held"))
    return FileLock(path)
