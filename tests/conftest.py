import multiprocessing
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--spawn", action="store_true", help="start processes as Windows and macOS do")


def pytest_configure(config):
    # A shell's background job inherits an ignored SIGINT, and the tests of Ctrl-C would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("--spawn"):
        from loky.backend.context import set_start_method

        multiprocessing.set_start_method("spawn", force=True)
        set_start_method("spawn", force=True)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real files, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent: its files belong to their owners and are not distributed")
    return folder
