import gc

import pytest

pytest.register_assert_rewrite("support")

# Importing makes a million objects that stay, and the collector would walk through them again and again.
gc.disable()


def pytest_collection_finish():
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
