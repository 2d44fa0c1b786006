@echo off
rem Runs a session on the virtual bedside. Arguments go to `speechrig demo`.
call "%~dp0setup.cmd"
if errorlevel 1 exit /b 1
"%~dp0..\.venv\Scripts\speechrig.exe" demo %*
exit /b %errorlevel%
