"""Fail if `pip install .` would have to build a dependency from source on a supported system.

pip takes a package's newest release even where that has no wheel, and so does the resolution here.
"""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

PROJECT = Path(__file__).parent.parent / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")  # numcodecs, which Zarr needs, and h5py have none for 3.15
OLDEST_MACOS = "13.0"
PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
)


def without_wheels(platform: str, python: str, options: list[str]) -> list[str]:
    target = ["--python-platform", platform, "--python-version", python]
    lock = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--format", "pylock.toml", *target, *options],
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    packages = tomllib.loads(lock)["packages"]
    return [f"{package['name']} {package['version']}" for package in packages if not package.get("wheels")]


def main() -> int:
    options, systems = sys.argv[1:] or [str(PROJECT)], list(product(PLATFORMS, PYTHONS))
    with ThreadPoolExecutor(4) as pool:
        missing = list(pool.map(lambda system: without_wheels(*system, options), systems))
    for (platform, python), names in zip(systems, missing, strict=True):
        if names:
            print(f"{platform}, Python {python}: no wheel of {', '.join(names)}")
    print(f"Every dependency has a wheel on {missing.count([])} of {len(systems)} systems.")
    return int(any(missing))


if __name__ == "__main__":
    sys.exit(main())
