"""A bundle's `install.py`. It installs speechrig for this user, and puts shortcuts on the desktop.

Sessions and calibrations are kept elsewhere, so a newer bundle can be installed over an older one.
"""

import os
import shutil
import site
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

BUNDLE = Path(__file__).resolve().parent
HOME = Path(os.environ["LOCALAPPDATA"], "Programs", "speechrig")
PACKAGES = Path("python", "Lib", "site-packages")

# They hold no full path, as Windows would misread a user's name that is not in ASCII.
COMMANDS = {
    "speechrig.cmd": """\
@echo off
setlocal
set PYTHONHOME=
set PYTHONPATH=
set PYTHONNOUSERSITE=1
"%~dp0python\\python.exe" -P -m runner %*
exit /b %errorlevel%
""",
    "console.cmd": """\
@echo off
call "%~dp0speechrig.cmd" console %*
if errorlevel 1 pause
""",
    "terminal.cmd": """\
@echo off
set "PATH=%~dp0;%PATH%"
echo Type speechrig --help to see the commands.
cmd /k
""",
}


def unpack(folder: Path) -> None:
    shutil.copytree(BUNDLE / "python", folder / "python")
    shutil.copytree(BUNDLE / "docs", folder / "docs")
    with zipfile.ZipFile(BUNDLE / "packages.zip") as packages:
        packages.extractall(folder / PACKAGES)  # it checks each file's checksum
    for name, text in COMMANDS.items():
        (folder / name).write_text(text, encoding="ascii", newline="\r\n")


def install() -> None:
    """The installed version stays until the new one is whole."""
    new, old = HOME.with_name("speechrig-new"), HOME.with_name("speechrig-old")
    for folder in (new, old):
        shutil.rmtree(folder, ignore_errors=True)
    try:
        unpack(new)
        subprocess.run(
            [new / "python" / "python.exe", "-I", "-m", "runner", "--help"],
            stdout=subprocess.DEVNULL,
            check=True,
        )
        if HOME.exists():
            HOME.rename(old)
        new.rename(HOME)
    finally:
        if old.exists() and not HOME.exists():
            old.rename(HOME)
        for folder in (new, old):
            shutil.rmtree(folder, ignore_errors=True)


def add_shortcuts() -> None:
    site.addsitedir(str(HOME / PACKAGES))
    import pythoncom
    from win32com.shell import shell, shellcon

    desktop = Path(shell.SHGetFolderPath(0, shellcon.CSIDL_DESKTOPDIRECTORY, None, 0))
    for name in ("console", "terminal"):
        link = pythoncom.CoCreateInstance(
            shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink
        )
        link.SetPath(str(HOME / f"{name}.cmd"))
        link.SetWorkingDirectory(str(Path.home()))
        file = link.QueryInterface(pythoncom.IID_IPersistFile)
        file.Save(str(desktop / f"speechrig {name}.lnk"), 0)


def main() -> None:
    sys.stdout.reconfigure(errors="backslashreplace")  # a log file may lack the user's letters
    print(f"Installing speechrig in {HOME} (a few minutes)", flush=True)
    try:
        install()
    except (zipfile.BadZipFile, zlib.error, FileNotFoundError, subprocess.SubprocessError) as error:
        sys.exit(f"The bundle is damaged or incomplete ({error}). Copy the whole folder again.")
    except OSError as error:
        sys.exit(f"It was not installed ({error}). Close speechrig, and check the free space.")
    add_shortcuts()
    print('Done. Open "speechrig console" or "speechrig terminal" on the desktop.')


if __name__ == "__main__":
    main()
