from fracepi.cli import main

raise SystemExit(main())
