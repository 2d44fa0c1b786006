"""Installs speechrig and its pinned dependencies into .venv. `setup.cmd` runs it on Python 3.11."""

import hashlib
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
STAMP = ENVIRONMENT / "installed"
PINS = "constraints-windows.txt"
# Windows allows a path 259 characters, and the packages' own folders take the rest.
LONGEST_ROOT = 100


def source_digest() -> str:
    """A copy is installed, as Python 3.11 misreads a link to a folder such as C:\\Users\\Müller."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [file for package in packages for file in sorted((ROOT / package).rglob("*"))]
    digest = hashlib.sha256()
    for file in (ROOT / "pyproject.toml", ROOT / PINS, *files):
        if file.is_file() and file.suffix != ".pyc":
            digest.update(os.fsencode(file) + file.read_bytes())
    return digest.hexdigest()


def main() -> None:
    if len(str(ROOT)) > LONGEST_ROOT:
        sys.exit(f"The path {ROOT} is too long for Windows. Move this folder to your user folder.")
    target = ".[blackrock,dev]" if "--dev" in sys.argv else ".[blackrock]"
    digest = source_digest()
    installed = STAMP.read_text(encoding="utf-8").splitlines() if STAMP.exists() else []
    if installed in ([str(ROOT), digest, target], [str(ROOT), digest, ".[blackrock,dev]"]):
        return
    print("Installing speechrig and its Python packages into .venv (a few minutes)", flush=True)
    if installed[:1] != [str(ROOT)]:  # an environment does not survive being moved
        venv.create(ENVIRONMENT, clear=True, with_pip=True)
    pip = [ENVIRONMENT / "Scripts" / "python.exe", "-m", "pip", "--disable-pip-version-check"]
    # esprima has no wheel, but it is pure Python.
    wheels = ["--only-binary", ":all:", "--no-binary", "esprima"]
    # As a variable, the pins hold for the build tools too.
    pinned = {**os.environ, "PIP_CONSTRAINT": PINS, "PYTHONUTF8": "1"}
    if subprocess.call([*pip, "install", "--quiet", *wheels, target], cwd=ROOT, env=pinned):
        sys.exit("The packages could not be installed. Check the network, and run this again.")
    STAMP.write_text(f"{ROOT}\n{digest}\n{target}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
