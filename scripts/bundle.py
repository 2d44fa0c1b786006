"""Makes a folder that installs speechrig on a Windows computer with no network and no Python.

On Windows it packs the Python 3.11 that runs it. Elsewhere, micromamba fetches one.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSTALL_CMD = """\
@echo off
"%~dp0python\\python.exe" -I "%~dp0install.py"
set RESULT=%errorlevel%
if not "%1" == "--quiet" pause
exit /b %RESULT%
"""


def add_python(folder: Path) -> None:
    if sys.platform == "win32":
        if sys.winver != "3.11" or "WindowsApps" in sys.base_prefix:
            sys.exit("The bundle needs the 64-bit Python 3.11, and not the Microsoft Store's.")
        others = shutil.ignore_patterns("site-packages", "Scripts", "__pycache__", "Doc")
        shutil.copytree(sys.base_prefix, folder, ignore=others)
    elif shutil.which("micromamba"):
        source = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
        run("micromamba", "create", "--yes", "--quiet", "--prefix", folder, *source, "python=3.11")
        # What is for this computer's system would clash with `Lib` on a disk that ignores case.
        for name in ("bin", "lib", "conda-meta"):
            if name in {entry.name for entry in folder.iterdir()}:
                shutil.rmtree(folder / name)
    else:
        sys.exit("Outside Windows, the bundle needs micromamba, which fetches Windows' Python.")


def add_packages(archive: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        tools, packages = Path(name, "tools"), Path(name, "packages")
        venv.create(tools, with_pip=True)
        python = [tools / ("Scripts" if sys.platform == "win32" else "bin") / "python", "-m"]
        run(*python, "pip", "install", "--quiet", "--requirement", "scripts/tools.txt")
        pins = "constraints-windows.txt"
        run(
            *python, "uv", "pip", "install", "--quiet", "--target", packages,
            "--python-platform", "x86_64-pc-windows-msvc", "--python-version", "3.11",
            "--constraint", pins, "--build-constraint", pins, "--reinstall-package", "speechrig",
            ".[blackrock]",
        )  # fmt: skip
        shutil.make_archive(str(archive), "zip", packages)


def run(*command: str | Path) -> None:
    if subprocess.call(command, cwd=ROOT):
        sys.exit("The bundle could not be made. Check the network, and run this again.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    folder = parser.parse_args().folder.resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        parser.error(f"{folder} is not an empty folder. Give a new or empty one.")
    print("Fetching and packing Python and the packages (a few minutes)", flush=True)
    try:
        add_python(folder / "python")
        add_packages(folder / "packages")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for file in ("LICENSE", "README.md"):
        shutil.copy(ROOT / file, folder)
    shutil.copytree(ROOT / "docs", folder / "docs")
    shutil.copy(ROOT / "scripts" / "bundle_install.py", folder / "install.py")
    (folder / "install.cmd").write_text(INSTALL_CMD, encoding="ascii", newline="\r\n")
    print(f"Carry {folder} to the cart, and run install.cmd there.")


if __name__ == "__main__":
    main()
