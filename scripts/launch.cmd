@echo off
rem Hands its arguments to launch.py, under a Python that is new enough.
setlocal
set "check=import sys; sys.exit(sys.version_info[1] in range(11))"
if defined PYTHON goto named
set "PYTHON=python"
python -c "%check%" >nul 2>&1
rem The launcher finds a Python that is not on the path.
if errorlevel 1 set "PYTHON=py"

:named
"%PYTHON%" -c "%check%" >nul 2>&1
if errorlevel 1 goto missing
"%PYTHON%" "%~dp0launch.py" %*
exit /b %errorlevel%

:missing
echo Kaczmarz Studio needs Python 3.11 or later. Install it, or name it in PYTHON. 1>&2
exit /b 1
