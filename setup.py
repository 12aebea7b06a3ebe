"""List the packages, which setup.cfg cannot do: some top-level folders ship inside `bifurcate`."""

from pathlib import Path

from setuptools import find_namespace_packages, find_packages, setup

SHIPPED = [name for name in ("models", "continuation", "figures") if Path(name).is_dir()]

shipped = find_namespace_packages(
    include=[*SHIPPED, *(f"{name}.*" for name in SHIPPED)],
    exclude=["figures.gallery", "figures.gallery.*"],
)
setup(
    packages=find_packages(include=["bifurcate", "bifurcate.*"])
    + [f"bifurcate.{name}" for name in shipped],
    package_dir={"bifurcate": "bifurcate"} | {f"bifurcate.{name}": name for name in SHIPPED},
)
