@echo off
rem Double-click to install or upgrade Tranchelet for this user. It needs no administrator rights.
rem There are no bracketed blocks here: a path with a bracket in it would end them.
setlocal
title Tranchelet
set "STATUS=1"
if not exist "%~dp0for_user.py" goto unzip

call :find
if defined PYTHON goto run
echo Tranchelet needs a 64-bit Python, 3.11 or later, and not the Microsoft Store's.
where winget >nul 2>&1 || goto download
choice /m "Install Python 3.13 for this user now"
if errorlevel 2 goto download
winget install --exact --id Python.Python.3.13 --scope user --source winget --architecture x64
call :find
if not defined PYTHON goto download

:run
%PYTHON% -E "%~dp0for_user.py" %*
set "STATUS=%ERRORLEVEL%"
goto finish

:unzip
echo Extract the whole zip file first, and run this from the extracted folder.
goto finish

:download
echo Install Python from https://www.python.org/downloads/ and run this again.

:finish
pause
exit /b %STATUS%

:find
rem Versions that numba is known to support come before whatever is newest.
set "PYTHON="
for %%V in (3.13 3.12 3.11 3) do call :try py -%%V
call :try python
call :try "%LOCALAPPDATA%\Programs\Python\Python313\python.exe"
exit /b

:try
if defined PYTHON exit /b
%* -c "import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32 or 'WindowsApps' in sys.base_prefix)" >nul 2>&1 && set PYTHON=%*
exit /b
