"""Times `rbi_service.assess` of whichever version is on the path, so it imports only public names.

Usage: timed_assessment.py PLANT_DIRECTORY SETTINGS_JSON TABLE...

It reads the tables once, and then answers each line of its input with the duration of one assessment, in seconds.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import rbi_service


def main(plant_directory: Path, overrides: dict[str, Any], table_names: list[str]) -> None:
    settings = json.loads((plant_directory / "settings.json").read_bytes()) | overrides
    tables: dict[str, Any] = {
        name.replace("-", "_"): rbi_service.read_register(plant_directory / f"{name}.csv", table=name)
        for name in table_names
    }
    for _ in sys.stdin:
        start = time.perf_counter()
        rbi_service.assess(**tables, settings=settings)
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]), sys.argv[3:])
