from windcloud.cli import main

raise SystemExit(main())
