"""Every speed benchmark, as Markdown. Needs the `benchmark` extra, 10 GB of disk and an idle machine."""

import subprocess
import sys
from pathlib import Path

from measure import hardware

if __name__ == "__main__":
    print(f"# fixsweep on {hardware()}", flush=True)
    names = ("engine", "shapes", "costs", "deblur", "pipeline", "waiting", "timing", "scale", "studies", "many_workers")
    for name in (*names, "tuning", "constructs", "operations"):
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
