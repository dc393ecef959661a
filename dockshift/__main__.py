"""`python -m dockshift` is the `dockshift` command."""

from dockshift.cli.app import main

main()
