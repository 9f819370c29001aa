"""What shared terms save in Meep. It needs Debian's python3-meep, and a clone with its history.

python shared_terms.py COMMIT     four media in one module, over that commit's separate exports
"""

import argparse
import json
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

from matching import PYTHON_WITH_MEEP

SOURCES = "main/Si/Salzberg", "main/Si3N4/Luke", "main/LiNbO3/Zelmon-o", "main/SiO2/Malitson"
FLAGS = "--band", "1.4-1.7um", "--to", "meep"


def exported(folder, *sources):
    """Run the command of the package in a folder."""
    command = [sys.executable, "-m", "polefit_sk", "export", *sources, *FLAGS]
    return subprocess.check_output(command, cwd=folder, text=True, stderr=subprocess.DEVNULL)


def timed(source):
    """Return the distinct terms of the list `medium` in a source, and Meep's seconds."""
    job = json.dumps({"scene": "layers", "source": source, "resolution": 30})
    command = [PYTHON_WITH_MEEP, Path(__file__).with_name("in_meep.py")]
    printed = subprocess.check_output(command, input=job, text=True)
    return json.loads(printed.partition("RESULT")[2].splitlines()[0])[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    root = Path(__file__).parents[2]
    command = ["git", "archive", parser.parse_args().commit, "polefit_sk"]
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(subprocess.check_output(command, cwd=root))) as files:
            files.extractall(folder)
        apart = "".join(
            f"{exported(folder, key)}m{at} = medium\n" for at, key in enumerate(SOURCES)
        )
    together = exported(root, *(f"m{at}={key}" for at, key in enumerate(SOURCES)))
    runs = [
        [timed(f"{each}medium = m0, m1, m2, m3") for each in (together, apart)] for _ in range(3)
    ]
    (terms, seconds), (other_terms, other_seconds) = map(min, zip(*runs, strict=True))
    print(f"{terms} terms for {other_terms}, and {seconds / other_seconds:.2f} times the time")


if __name__ == "__main__":
    main()
