from pathlib import Path

import pytest


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "input.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def exports():
    """Files in the layouts of real exports, with made-up numbers."""
    return Path(__file__).parent / "files"
