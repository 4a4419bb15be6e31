"""Print pins for the lowest declared versions of the dependencies and of the named extras."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [item for name in sys.argv[1:] for item in project["optional-dependencies"][name]]
print(*(item.replace(">=", "==") for item in project["dependencies"] + extras), sep="\n")
