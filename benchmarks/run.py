"""Every speed benchmark, as Markdown. Needs the `benchmark` extra, 10 GB of disk and an idle machine."""

import subprocess
import sys
from pathlib import Path

from measure import hardware

if __name__ == "__main__":
    print(f"# fixsweep on {hardware()}", flush=True)
    names = ("engine", "shapes", "costs", "deblur", "pipeline", "waiting", "timing", "scale", "studies", "many_workers")
    names += ("tuning", "constructs", "operations")
    scripts = (Path(__file__).with_name(f"{name}.py") for name in names)
    failed = [script.name for script in scripts if subprocess.run([sys.executable, script], check=False).returncode]
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)
