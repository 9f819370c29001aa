import re
import warnings

import pytest
from hypothesis import settings

from polefit_sk import load_material
from polefit_sk._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def gold():
    return load_material("main/Au/Johnson")


@pytest.fixture
def silicon():
    return load_material("main/Si/Green-1995", band=(0.25, 1.0))


@pytest.fixture
def polefit(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


# A FitWarning fails a test that has no mark for its kind.
WARNINGS = {
    "inaccurate": "The [a-z 1]+ is off by|The fit falls short",
    "unused": "has no effect|is for --to",
    "band": "The fit has no data|The data have",
    "gap": "would miss a resonance",
    "unphysical": "The model is not",
    "static_row": "has no strength",
    "misfit": "The standard errors are too small",
    "batch": r"Of \d+ fits",
    "version": "Only gprMax 4",
    "precision": "Single precision",
    "matched": "is matched to",
    "extrapolation": "measures extrapolation",
}


def marked_kinds(item, mark_name):
    return [kind for mark in item.iter_markers(mark_name) for kind in mark.args]


def pytest_collection_modifyitems(items):
    for item in items:
        for kind in marked_kinds(item, "must_warn") + marked_kinds(item, "ignores"):
            spec = f"ignore:.*({WARNINGS[kind]}):polefit_sk.exceptions.FitWarning"
            item.add_marker(pytest.mark.filterwarnings(spec))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Fail a test that does not give each warning that its `must_warn` mark names."""
    expected = marked_kinds(item, "must_warn")
    if not expected:
        return (yield)
    messages, warn = [], warnings.warn

    def spy(message, category=None, stacklevel=1, **options):
        messages.append(str(message))
        warn(message, category, stacklevel + 1, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warnings, "warn", spy)
        result = yield
    for kind in expected:
        assert any(re.search(WARNINGS[kind], text) for text in messages), f"no {kind} warning"
    return result
