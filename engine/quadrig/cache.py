"""Where things that can be made again are kept: never in a take or the installation, which may be read-only."""

import os
from pathlib import Path


def folder() -> Path:
    """`$QUADRIG_CACHE`, or else Quadrig's place in the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("QUADRIG_CACHE"):
        return Path(chosen).expanduser().absolute()
    from platformdirs import user_cache_path  # Blender's own process names a folder, and may lack this package

    return user_cache_path("quadrig", appauthor=False)


def keep_compiled_code() -> None:
    """Send numba's compiled kernels to the cache. Call it before numba is imported."""
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder() / "numba"))
