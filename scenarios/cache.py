"""Where downloads and fitted forecasts are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path:
    return Path(os.environ.get("FOREDOSE_CACHE") or platformdirs.user_cache_dir("foredose")) / name
