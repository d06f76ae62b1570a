"""Check the package as users get it: build a wheel, install it elsewhere, and solve a problem.

Run with `scripts/run python scripts/check_package.py`. A wheel, an sdist and the git URL of this
checkout, which gives its last commit, are each tried under NumPy 1 and under NumPy 2. The wheel is
also tried with PETSc.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# u = x² - y² + x is harmonic, and ∫|∇u|² over the unit disc is 3π.
PROBLEM = """
domain = "interior"
points = [[0.3, 0.2]]
report = ["energy"]

[[curve]]
circle = { center = [0, 0], radius = 1 }
dirichlet = "x**2 - y**2 + x"
"""
POTENTIAL, ENERGY = 0.35, 3 * math.pi


def require(condition: object, message: str) -> None:
    if not condition:
        sys.exit(f"package check failed: {message}")


def run(*command: str | Path, cwd: Path) -> str:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    require(done.returncode == 0, f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def build(scratch: Path) -> tuple[Path, Path]:
    """A wheel and its sdist, from a copy, so that nothing stale gets in."""
    source = scratch / "source"
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in names.split("\0"):
        if (ROOT / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    files = (path for path in (source / "igabem_petsc").rglob("*") if path.is_file())
    expected = {str(path.relative_to(source)) for path in files} | {"igabem_petsc/py.typed"}
    expected.add(f"igabem_petsc/native/compiled{sysconfig.get_config_var('EXT_SUFFIX')}")
    run(sys.executable, "-m", "build", "--outdir", scratch, source, cwd=scratch)
    (wheel,), (sdist,) = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    require(shipped == expected, f"missing from the wheel, or stray: {sorted(shipped ^ expected)}")
    with tarfile.open(sdist) as archive:
        folders = {name.split("/")[1] for name in archive.getnames() if name.count("/") > 1}
    require({"docs", "examples", "tests"} <= folders, f"the sdist has only {sorted(folders)}")
    return wheel, sdist


class Installation:
    """A new virtual environment, outside the checkout."""

    def __init__(self, folder: Path, *, petsc: bool) -> None:
        self.folder, self.petsc = folder, petsc
        self.python = folder / "bin" / "python"
        venv.create(folder, symlinks=True)
        (folder / "problem.toml").write_text(PROBLEM)
        if petsc:
            # Borrow this interpreter's packages in place of a build, but not the checkout.
            packages = next(folder.glob("lib/python3*/site-packages"))
            bare = run(self.python, "-c", "import sys; print(*sys.path, sep='\\n')", cwd=folder)
            leave = {*bare.splitlines(), str(ROOT)}
            lines = [f"{path}\n" for path in sys.path[1:] if path not in leave]
            (packages / "borrowed.pth").write_text("".join(lines))

    def pip(self, *arguments: str) -> None:
        run(sys.executable, "-m", "pip", "--python", self.python, *arguments, cwd=self.folder)

    def check(self, requirement: str, *pins: str) -> None:
        """Install `requirement`, solve with it, and take it out again."""
        self.pip("install", "--no-compile", requirement, *pins)
        origin = self.find("igabem_petsc")
        require(origin.startswith(str(self.folder)), f"the package comes from {origin!r}")
        # In the checkout's root Python finds the sources, which must borrow the installed core.
        if requirement.endswith(".whl"):
            run(self.python, "-c", "from igabem_petsc import solve", cwd=ROOT)
        require(bool(self.find("petsc4py")) == self.petsc, "petsc4py must be an extra")
        self.solve(ranks=1)
        if self.petsc:
            self.solve(ranks=2)
        self.pip("uninstall", "--yes", "igabem-petsc")

    def find(self, module: str) -> str:
        """The file that `import module` would load, or an empty string."""
        code = f"import importlib.util as u; print(getattr(u.find_spec({module!r}), 'origin', ''))"
        return run(self.python, "-c", code, cwd=self.folder).strip()

    def solve(self, ranks: int) -> None:
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        command = [f"{self.folder}/bin/igabem-petsc", "solve", "problem.toml", "--json"]
        result = json.loads(run(*launcher, *command, cwd=self.folder))
        require(result["converged"] and result["ranks"] == ranks, f"on {ranks} ranks: {result}")
        for found, exact in ((result["potential"][0], POTENTIAL), (result["energy"], ENERGY)):
            require(math.isclose(found, exact, rel_tol=1e-7), f"{found} should be {exact}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        wheel, sdist = build(scratch)
        Installation(scratch / "petsc", petsc=True).check(str(wheel))
        print("package check: wheel, with PETSc: solved", flush=True)
        sources = {"wheel": str(wheel), "sdist": str(sdist), "git URL": f"git+{ROOT.as_uri()}"}
        # NumPy 1 has no wheels for later Pythons.
        for major in (1, 2) if sys.version_info < (3, 13) else (2,):
            installation = Installation(scratch / f"numpy{major}", petsc=False)
            for kind, requirement in sources.items():
                installation.check(requirement, f"numpy=={major}.*")
                print(f"package check: {kind}, NumPy {major}: solved", flush=True)


if __name__ == "__main__":
    main()
