"""What holds for the doctests in qxr/ as well as for tests/."""

import os

# No test may download. The notebooks and commands that tests start inherit this.
os.environ["QXR_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")
