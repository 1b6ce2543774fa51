"""What a thread of this process is busy with, read off its stack so that working
costs nothing extra.
"""

import sys
import sysconfig
import traceback
from pathlib import Path

STORE = "waiting for the store"
_PACKAGE = Path(__file__).parents[2]
_STORAGE = {
    _PACKAGE / "running/store" / name for name in ("folder.py", "bucket.py", "lock.py", "lease.py")
}
_LIBRARIES: list[Path | str] = [
    _PACKAGE,
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
]


def activity(thread: int) -> str | None:
    """A phrase to follow "is"; None if the thread is not at the store, in a block or loading."""
    frame = sys._current_frames().get(thread)
    own_line = ""
    for outer, line in traceback.walk_stack(frame) if frame else ():
        path = Path(outer.f_code.co_filename)
        if path in _STORAGE:
            return STORE
        if path == _PACKAGE / "running/work/job.py":
            return f"computing{own_line}"
        if path == _PACKAGE / "sweep/load.py":
            return f"checking the sweep{own_line}"
        if (
            not own_line
            and not path.name.startswith("<frozen")
            and not any(map(path.is_relative_to, _LIBRARIES))
        ):
            # A pickled function has no file.
            place = outer.f_code.co_name if path.name.startswith("<") else path.name
            own_line = f", in {place}, line {line}"
    return None
