"""Opening what was stored."""

import os
from pathlib import Path

from netsim.results.result import Result, load_run


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder. Raises InputError if it holds none."""
    return load_run(Path(folder))
