"""Run mypy against one pinned NumPy, so that its verdict is the same in every environment.

Run with `scripts/run python scripts/check_types.py [FILE...]`. mypy takes its stubs from a virtual
environment that holds the dependency group `types` of pyproject.toml, and nothing else.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".types_cache"


def prepare() -> Path:
    """The interpreter of that environment, which is made anew if the pins or Python changed."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    pins = project["dependency-groups"]["types"]
    python, record = FOLDER / "bin" / "python", FOLDER / "pins.txt"
    wanted = "\n".join([sys.version, *pins])
    if not (python.exists() and record.exists() and record.read_text() == wanted):
        venv.create(FOLDER, clear=True, symlinks=True)
        pip = [sys.executable, "-m", "pip", "--python", str(python)]
        subprocess.run([*pip, "install", "--quiet", "--no-compile", *pins], check=True)
        record.write_text(wanted)
    return python


def main() -> int:
    os.environ.pop("PYTHONPATH", None)  # it could bring another NumPy in
    mypy = [sys.executable, "-m", "mypy", "--python-executable", str(prepare())]
    files = [str(Path(name).resolve()) for name in sys.argv[1:]]
    return subprocess.run([*mypy, *files], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
