"""Install Tranchelet for this user, in a Python environment of its own, and set up Excel. Needs only Python.

python install/for_user.py             install, or upgrade in place
python install/for_user.py --remove    take it all away again

The folder that this file came in can be deleted afterwards.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
IS_WINDOWS = os.name == "nt"


def environment() -> Path:
    """Outside OneDrive and roaming profiles, and where no administrator is needed."""
    if IS_WINDOWS:
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "Tranchelet", "python")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "tranchelet", "python")


def python() -> Path:
    return environment() / ("Scripts/python.exe" if IS_WINDOWS else "bin/python")


def run(*arguments: str) -> int:
    """With the flags that Excel uses, so that what works here works there."""
    return subprocess.run([str(python()), "-E", "-P", "-m", *arguments]).returncode


def has_pip() -> bool:
    try:
        return not subprocess.run([python(), "-E", "-P", "-m", "pip", "--version"], capture_output=True).returncode
    except OSError:
        return False


def require_excel_closed() -> None:
    """An open Excel locks the add-in, and the libraries that its Python has loaded."""
    if IS_WINDOWS and python().exists():
        listing = subprocess.run(["tasklist", "/FI", "IMAGENAME eq EXCEL.EXE"], capture_output=True).stdout
        if b"EXCEL.EXE" in listing.upper():
            sys.exit("Excel is open. Close it, and run this again.")


def install() -> int:
    if IS_WINDOWS and "WindowsApps" in sys.base_prefix:
        sys.exit("The Microsoft Store's Python hides its files from Excel. Install one from python.org, and retry.")
    print(f"Installing into {environment()}. This takes a few minutes.", flush=True)
    if not has_pip():  # not made yet, or the Python that it was made from is gone
        try:
            venv.create(environment(), clear=True, symlinks=not IS_WINDOWS, with_pip=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(
                f"{environment()}: it cannot be made ({error}). Check the disk, and that Python has its venv module."
            )
    if run("pip", "install", "--quiet", "--disable-pip-version-check", "--no-warn-script-location", str(ROOT)):
        sys.exit("The installation failed; pip says why above. Check the network or proxy, and run this again.")
    status = run("tranchelet_addin", "install") or run("tranchelet_addin", "doctor")
    print(f"The `tranchelet` command is in {python().parent}")
    return status


def remove() -> int:
    if not environment().exists():
        print("Nothing was installed.")
        return 0
    if not has_pip():
        sys.exit(f"{environment()}: its Python no longer runs. Install again to mend it, and then remove it.")
    if status := run("tranchelet_addin", "uninstall"):
        return status
    shutil.rmtree(environment())
    print(f"Removed {environment()}")
    return 0


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run by whatever Python the machine has
        sys.exit("Tranchelet needs Python 3.11 or later. Install one from python.org and run this again.")
    if arguments not in ([], ["--remove"]):
        sys.exit(__doc__)
    require_excel_closed()
    return remove() if arguments else install()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
