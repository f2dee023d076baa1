import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def models():
    """The folder of third-party hands and scans, which is not part of the repository."""
    folder = os.environ.get("PASSIVEGRASP_MODELS")
    if not folder:
        pytest.skip("set PASSIVEGRASP_MODELS to the folder of third-party models")
    return Path(folder)
