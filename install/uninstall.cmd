@echo off
rem Double-click to remove Tranchelet. Your workbooks stay.
"%~dp0install.cmd" --remove
