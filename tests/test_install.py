"""Installs into fresh environments, with only the declared dependencies."""

import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.exhaustive

ROOT = Path(__file__).parents[1]


def run_main_job(requirement, folder):
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    subprocess.run([scripts / "pip", "install", "--quiet", "--no-compile", requirement], check=True)
    command = [scripts / "polefit", "fit", "gold", "--plot", "gold.png"]
    return subprocess.check_output(command, cwd=folder, text=True)


def test_a_wheel_runs_the_main_job(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "polefit_sk/py.typed" in archive.namelist()
    assert "passive: yes" in run_main_job(wheel, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git checkout")
def test_an_install_from_git_runs_the_main_job(tmp_path):
    assert "passive: yes" in run_main_job(f"git+{ROOT.as_uri()}", tmp_path)
