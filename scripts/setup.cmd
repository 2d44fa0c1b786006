@echo off
rem Installs whatever is missing on Windows: Python 3.11 for this user, .venv, pinned dependencies.
rem Usage: scripts\setup.cmd [--dev]
setlocal
call :find_python
if not defined FOUND (
  echo Installing Python 3.11 for this user
  winget install --exact --id Python.Python.3.11 --version 3.11.9 --source winget --scope user --architecture x64 --override "/quiet InstallAllUsers=0 Include_launcher=0 Include_test=0"
  call :find_python
)
if not defined FOUND (
  echo speechrig needs the 64-bit Python 3.11 on Windows. Install it, or set PYTHON to its python.exe. 1>&2
  exit /b 1
)
%FOUND% "%~dp0windows_setup.py" %*
exit /b %errorlevel%

:find_python
set FOUND=
if defined PYTHON call :try "%PYTHON%"
call :try "%LOCALAPPDATA%\Programs\Python\Python311\python.exe"
call :try py -3.11
call :try python
exit /b 0

:try
if defined FOUND exit /b 0
%* -c "import sys; sys.exit(0 if sys.winver == '3.11' else 1)" >nul 2>&1
if %errorlevel% == 0 set FOUND=%*
exit /b 0
