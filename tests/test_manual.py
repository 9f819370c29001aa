"""The examples and the code in the manual run as they stand."""

import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import polefit_sk

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("polefit ")]


def run_python(*arguments, cwd):
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    return subprocess.check_output([sys.executable, *arguments], cwd=cwd, env=environment)


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or commands(p)], ids=lambda p: p.name
)
def test_the_code_of_a_page_runs(page, tmp_path):
    calls = [f"assert _main({arguments}) == 0" for arguments in commands(page)]
    script = [
        *blocks(page, "python"),
        "from polefit_sk._cli import main as _main",
        *calls,
        "print('end')",
    ]
    assert run_python("-c", "\n".join(script), cwd=tmp_path).strip().endswith(b"end")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_an_example_runs(script, tmp_path):
    assert run_python(script, cwd=tmp_path)


@pytest.mark.ignores("inaccurate")
@pytest.mark.parametrize("name", [name for name in polefit_sk.__all__ if name[0].isupper()])
def test_the_examples_of_a_public_class_run(name):
    # pytest passes these over, as they go by the package's name and not their module's.
    home = importlib.import_module(f"polefit_sk.{polefit_sk._HOMES[name]}")
    found = doctest.DocTestFinder().find(getattr(home, name), module=False, globs=dict(vars(home)))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    results = [runner.run(test) for test in found]
    assert not any(r.failed for r in results)
    assert any(r.attempted for r in results)


def test_every_public_name_has_an_example_and_is_in_the_reference():
    reference = (ROOT / "docs" / "api.rst").read_text("utf-8")
    modules = (
        "batch",
        "export",
        "laws",
        "metrics",
        "model_selection",
        "plotting",
        "preprocessing",
        "published",
    )
    for module in (polefit_sk, *(getattr(polefit_sk, name) for name in modules)):
        for name in module.__all__:
            assert name in reference or f"automodule:: {module.__name__}\n" in reference
            assert name.startswith("scorer") or ">>>" in getattr(module, name).__doc__, name


def test_the_readmes_python_gives_no_warning(tmp_path):
    script = "\n".join(blocks(ROOT / "README.md", "python"))
    assert b"0.0301" in run_python("-W", "error::UserWarning", "-c", script, cwd=tmp_path)
