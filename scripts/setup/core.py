"""Build the compiled core into the environment, which leaves the checkout untouched."""

import shlex
import shutil
import tempfile
import tomllib
import zipfile
import zlib
from pathlib import Path

from environment import ROOT, Environment, SetupError, say
from installed import apt_install

PACKAGE = ROOT / "igabem_petsc"
# The package comes from the checkout, so its one compiled module needs a finder of its own.
FINDER = """\
import sys
from importlib.util import spec_from_file_location


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return spec_from_file_location(name, {path!a}) if name == {name!a} else None


sys.meta_path.append(Finder)
"""
TOOLS = """
import os, sysconfig
print("found:", os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")),
      os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
"""


def build(environment: Environment, route: str) -> None:
    """Build as pip does, from pyproject.toml, unless no source has changed."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    modules = project.get("tool", {}).get("setuptools", {}).get("ext-modules", [])
    for module in modules:
        folder = (ROOT / module["sources"][0]).parent
        sources = sorted([*folder.glob("*.pyx"), *folder.glob("loops/*")])
        checksum = zlib.crc32(b"".join([repr(module).encode(), *map(Path.read_bytes, sources)]))
        library = environment.folder / "core" / f"{checksum:08x}.so"
        if not library.exists():
            _provide_compiler(environment, route)
            say("compiling the core")
            _compile(environment, library)
        finder = FINDER.format(path=str(library), name=module["name"])
        (environment.site_packages / "igabem_core.py").write_text(finder)
        (environment.site_packages / "igabem_core.pth").write_text("import igabem_core\n")


def _provide_compiler(environment: Environment, route: str) -> None:
    found = environment.run(environment.python, "-c", TOOLS).partition("found:")[2]
    headers, compiler = shlex.split(found.partition("\n")[0])[:2]
    missing = [] if shutil.which(compiler) else ["gcc", "libc6-dev"]
    missing += [] if headers == "True" else ["python3-dev"]
    if missing and route != "debian":
        raise SetupError(
            f"The compiled core needs a C compiler ({compiler}) and Python's headers, and the "
            f"route '{route}' installs no system package. Install what is missing (on Debian: "
            f"{' '.join(missing)}), name another compiler in CC, or set IGABEM_ROUTE=debian."
        )
    if missing:
        apt_install(environment, missing)


def _compile(environment: Environment, library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=environment.folder) as name:
        scratch = Path(name)
        source = scratch / "source"
        # Plain copies, since a read-only checkout would give folders that cannot be built in.
        files = [ROOT / name for name in ("pyproject.toml", "README.md", "LICENSE")]
        files += [p for p in PACKAGE.rglob("*") if p.suffix in (".py", ".pyx", ".pxi", ".h")]
        for path in files:
            copy = source / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(path.read_bytes())
        options = ["--no-deps", "--wheel-dir", scratch]
        environment.run(environment.python, "-m", "pip", "wheel", *options, source)
        with zipfile.ZipFile(next(scratch.glob("*.whl"))) as wheel:
            (member,) = (name for name in wheel.namelist() if name.endswith(".so"))
            built = Path(wheel.extract(member, scratch))
        shutil.rmtree(library.parent, ignore_errors=True)
        library.parent.mkdir()
        built.replace(library)
