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


# Any other FitWarning fails a test.
WARNINGS = {
    "loss": "The loss is |The rows of large",
    "poor": "The fit is poor|The fit falls short|The index is off",
    "band": "The fit has no data|The data have",
    "unphysical": "The model is not",
    "static_row": "The Drude term has no strength",
    "misfit": "The standard errors are too small",
    "batch": r"Of \d+ fits",
    "precision": "Single precision",
}


def pytest_collection_modifyitems(items):
    for item in items:
        for kind in (kind for mark in item.iter_markers("may_warn") for kind in mark.args):
            spec = f"ignore:.*({WARNINGS[kind]}):polefit_sk.exceptions.FitWarning"
            item.add_marker(pytest.mark.filterwarnings(spec))
