"""Where downloads and fitted forecasts are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path:
    """The sub-folder `name` of FOREDOSE_CACHE, or else of the user's cache.

    It may not exist yet.
    """
    return Path(os.environ.get("FOREDOSE_CACHE") or platformdirs.user_cache_dir("foredose")) / name
