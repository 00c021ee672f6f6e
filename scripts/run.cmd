@echo off
rem Starts Kaczmarz Studio, installing what it needs first. Arguments go to kzgui.
"%~dp0launch.cmd" run %*
