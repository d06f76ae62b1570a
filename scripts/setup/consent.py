"""Ask before sudo is used, if there is someone to ask.

As a script, `consent.py COMMAND...` exits with status 0 if sudo may run that command.
"""

import contextlib
import fcntl
import os
import select
import sys

from environment import SetupError, say

PATIENCE = 60  # seconds; a terminal that nobody watches must not hold the set-up for ever


def sudo_policy() -> str:
    """IGABEM_SUDO: ask, yes or no. Hosted CI may have a terminal, but has nobody at it."""
    policy = os.environ.get("IGABEM_SUDO") or ("yes" if os.environ.get("CI") else "ask")
    if policy not in ("ask", "yes", "no"):
        raise SetupError(f"IGABEM_SUDO is {policy!r}; choose from ask, yes, no.")
    return policy


def may_use_sudo(command: str) -> bool:
    """Whether sudo may run `command`. A run with no terminal is unattended, and goes ahead."""
    policy = sudo_policy()
    if policy != "ask":
        return policy == "yes"
    terminal = _terminal()
    if terminal is None:
        return True
    if _in_background(terminal):
        say("cannot ask about sudo from the background; IGABEM_SUDO=yes allows it")
        return False
    os.write(terminal, f"scripts/run: run `sudo {command}`? [y/N] ".encode())
    if not select.select([terminal], [], [], PATIENCE)[0]:
        os.write(terminal, b"\n")
        say(f"no answer in {PATIENCE} s, which counts as no; IGABEM_SUDO=yes allows sudo")
        return False
    return os.read(terminal, 1024).strip().lower() in (b"y", b"yes")


def _terminal() -> int | None:
    """Standard input or error, if it is a terminal. Not output: mpiexec makes that look like one.

    Piped input is never read, since it belongs to the command.
    """
    for descriptor in filter(os.isatty, (0, 2)):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDWR:
            return descriptor
    return None


def _in_background(terminal: int) -> bool:
    """Whether reading would stop this process. Only its controlling terminal can do that."""
    with contextlib.suppress(OSError):
        return os.tcgetpgrp(terminal) != os.getpgrp()
    return False


if __name__ == "__main__":
    try:
        sys.exit(not may_use_sudo(" ".join(sys.argv[1:])))
    except SetupError as error:
        sys.exit(str(error))
