"""Check that the built manual, whose folder is the argument, describes every public name."""

import re
import sys
from pathlib import Path

# A tuple or a sequence brings these with it, and the version is no part of the reference.
NOT_DESCRIBED = re.compile(r"(Estimate|SweepResult)\.(count|index)|__version__")

pages = "".join(page.read_text(encoding="utf-8") for page in Path(sys.argv[1]).glob("api/*.html"))
described = set(re.findall(r'id="(?:module-)?qiskit_qdisc\.([\w.]+)"', pages))
lines = (Path(__file__).parents[1] / "tests" / "public_api.txt").read_text(encoding="utf-8")
names = re.findall(r"^[\w.]+", lines, re.MULTILINE)
missing = [name for name in names if name not in described and not NOT_DESCRIBED.fullmatch(name)]
if missing:
    sys.exit(f"The reference lacks {', '.join(missing)}.")
