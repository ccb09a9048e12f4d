"""``python -m spicecv``."""

from spicecv.cli.main import main

raise SystemExit(main())
