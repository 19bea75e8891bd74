"""An earlier release, unpacked from the repository's history."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from meterroute.errors import UserError

PREVIOUS = "d07272d"

_COMPILE = "from solver.search.entry import warm_up; warm_up()"


def unpacked(commit: str = PREVIOUS) -> Path:
    """It is kept in the user's cache, since its solver takes a minute to compile."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "meterroute")
    folder = cache / f"release-{commit}"
    if not folder.is_dir():
        archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[2], capture_output=True)
        if archive.returncode:
            cause = archive.stderr.decode(errors="replace").strip()
            raise UserError(f"cannot get release {commit} ({cause}); a shallow clone needs git fetch --unshallow")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            (whole := Path(work, "release")).mkdir()
            subprocess.run(["tar", "-x", "-C", whole], input=archive.stdout, check=True)
            whole.rename(folder)
    subprocess.run([sys.executable, "-c", _COMPILE], cwd=folder, check=True)
    return folder
