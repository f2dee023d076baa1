"""Run the command as `python -m passivegrasp.cli`."""

from passivegrasp.cli import main

main()
