"""The folder that scripts/run prepares, and the commands that fill it."""

import contextlib
import fcntl
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LOCK, LOG = "igabem.lock", "setup.log"

Variables = dict[str, str] | None


class SetupError(Exception):
    """A step failed or does not apply; the message says why."""


def say(message: str) -> None:
    print(f"scripts/run: {message}", file=sys.stderr, flush=True)


class Environment:
    """A virtual environment, and the script `activate` that enters it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.python = folder / "bin" / "python"
        self.activate = folder / "activate"
        self.log = folder / LOG

    def lock(self) -> None:
        """Claim the folder until this process, and any step that outlives it, has ended."""
        if re.search(r"[:\n]|\s$", str(self.folder)):
            raise SetupError("IGABEM_ENV cannot hold a colon or a line break, or end in a space.")
        self.folder.mkdir(parents=True, exist_ok=True)
        names = os.listdir(self.folder)
        if names and not (self.folder / LOCK).exists():
            raise SetupError(
                f"{self.folder} holds files that scripts/run did not make. "
                "Set IGABEM_ENV to a new or empty folder."
            )
        self._lock = os.open(self.folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say("waiting for another set-up of the same environment")
            fcntl.flock(self._lock, fcntl.LOCK_EX)

    def create(self, python: str | Path, settings: str = "") -> None:
        """Start afresh from the interpreter `python`; `settings` are shell lines for `activate`."""
        for path in self.folder.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name not in (LOCK, LOG):
                path.unlink()
        try:
            self.run(python, "-m", "venv", self.folder)
        except SetupError:
            # Debian keeps ensurepip in a package of its own, but any other pip can stand in.
            self.run(python, "-m", "venv", "--without-pip", self.folder)
            try:
                self.run(sys.executable, "-m", "pip", "--python", self.python, "install", "pip")
            except SetupError as error:
                raise SetupError(f"{python} needs python3-venv or pip 22.3+. {error}") from None
        self.activate.write_text(
            f"{settings}\n"
            f"export VIRTUAL_ENV={shlex.quote(str(self.folder))}\n"
            'export PATH="$VIRTUAL_ENV/bin:$PATH"\n'
            '. "$VIRTUAL_ENV/defaults.sh"\n'
        )
        self.copy_defaults()

    def copy_defaults(self) -> None:
        """Refresh the run-time defaults that `activate` reads."""
        shutil.copyfile(HERE / "defaults.sh", self.folder / "defaults.sh")

    @property
    def site_packages(self) -> Path:
        return next(self.folder.glob("lib/python3*/site-packages"))

    def inside(
        self, *command: str | Path, timeout: float | None = None, env: Variables = None
    ) -> str:
        """As `run`, with the environment activated."""
        enter = ("sh", "-c", '. "$0" && exec "$@"', self.activate)
        return self.run(*enter, *command, timeout=timeout, env=env)

    def install(self, *arguments: str, env: Variables = None) -> None:
        """Run `pip install`."""
        pip = (self.python, "-m", "pip", "install", "--disable-pip-version-check", "--no-input")
        self.inside(*pip, *arguments, env=env)

    def run(
        self,
        *command: str | Path,
        timeout: float | None = None,
        interruptible: bool = True,
        env: Variables = None,
    ) -> str:
        """Run a step with `env` added to its environment, and return what it logged."""
        with self.log.open("ab", buffering=0) as log:
            log.write(os.fsencode(f"\n$ {shlex.join(map(str, command))}\n"))
            start = log.tell()
            try:
                process = subprocess.Popen(
                    command,
                    env=os.environ | {"PIP_USER": "0"} | (env or {}),
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[self._lock],
                    start_new_session=True,
                )
            except OSError as error:
                raise SetupError(f"{command[0]}: {error.strerror}") from None
            try:
                process.wait(timeout)
            except subprocess.TimeoutExpired:
                log.write(f"No answer within {timeout} s.\n".encode())
            finally:
                if process.poll() is None and interruptible:
                    _stop(process)
        output = self.log.read_bytes()[start:].decode(errors="replace").strip()
        if process.returncode:
            raise SetupError("\n    ".join(["A step failed:", *output.splitlines()[-12:]]))
        return output


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End a step and its children, gently first so that mpiexec can end its ranks."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, number)
            process.wait(5)
