"""`python -m orbsh`."""

from orbsh.shell.cli import main

raise SystemExit(main())
