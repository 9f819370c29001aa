import pytest
from hypothesis import settings

from polefit_sk import load_material

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def gold():
    return load_material("main/Au/Johnson")


@pytest.fixture
def silicon():
    return load_material("main/Si/Green-1995", band=(0.25, 1.0))
