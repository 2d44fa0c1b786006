@echo off
rem Runs the tests that are listed in tests\windows\chosen.txt. Arguments go to pytest instead.
setlocal
call "%~dp0setup.cmd" --dev
if errorlevel 1 exit /b 1
cd /d "%~dp0.."
".venv\Scripts\python.exe" tests\windows\run.py %*
exit /b %errorlevel%
