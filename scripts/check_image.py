"""Check that the Docker image has every shared library that its Python packages need.

It needs no container engine. It unpacks the Debian packages that the image is sure to have,
installs the locked wheels for the image's Python beside them, and asks that Debian's own loader
to link each compiled file. So a missing library and a missing symbol version are both found.

    python -m scripts.check_image [DOCKERFILE]
"""

import platform
import re
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from importlib.metadata import Distribution, distributions
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = Path(__file__).parents[1]
# Every Debian image has apt and what it depends on. Python's image has a little more, but that
# changes without notice, so nothing may count on it.
BASE_PACKAGES = ("apt",)
# Numba tries each threading layer in turn, and its last needs no library of the system's.
OPTIONAL_FILES = ("numba/np/ufunc/tbbpool.", "numba/np/ufunc/omppool.")
# No file declares a need for these: the package named first loads them by name as it runs.
LOADED_BY_NAME = {
    "eccodes": "libeccodes.so",
    "llvmlite": "libllvmlite.so",
    "numba": "workqueue.",
}


class Image(NamedTuple):
    """What a Dockerfile says of its image."""

    python: str
    release: str | None  # of Debian; None where the tag leaves it open
    debian_packages: list[str]  # those that the last stage installs
    extras: set[str]


def read_dockerfile(text: str) -> Image:
    text = re.sub(r"(?m)^\s*#.*\n", "", text).replace("\\\n", " ")
    for name, value in re.findall(r"(?m)^ARG (\w+)=(\S+)", text):
        text = text.replace(f"${{{name}}}", value)
    bases = set(re.findall(r"(?m)^FROM (\S+)", text))
    tag = re.fullmatch(r"python:(3\.\d+)-slim(?:-([a-z]+))?", " ".join(bases))
    extras = re.search(r'"\.\[(.+?)\]"', text)
    if not tag or not extras:
        sys.exit('This check needs one python:3.N-slim image in all stages, and a ".[extras]".')
    installs = re.findall(r"apt-get install ([^&;\n]*)", text.rpartition("\nFROM ")[2])
    packages = [word for word in " ".join(installs).split() if not word.startswith("-")]
    return Image(tag[1], tag[2], packages, set(extras[1].split(",")))


def unpack_debian(image: Image, root: Path) -> Path:
    """Unpack the image's Debian packages, and return their loader."""
    packages = ",".join([*BASE_PACKAGES, *image.debian_packages])
    options = ["--quiet", "--variant=extract", f"--include={packages}"]
    if shutil.which("mmdebstrap") is None:
        sys.exit("This check needs Debian's package mmdebstrap; install it.")
    _run(["mmdebstrap", *options, image.release or "stable", str(root)], "unpack Debian")
    return next(root.glob("**/*-linux-gnu/ld-linux*"))


def applying(
    requirements: Iterable[str], python: str, extras: Iterable[str] = ()
) -> list[Requirement]:
    """The requirements whose markers hold on this Python, with these extras."""
    version = {"python_version": python, "python_full_version": f"{python}.99"}
    return [
        each
        for each in map(Requirement, requirements)
        if each.marker is None
        or any(each.marker.evaluate(version | {"extra": extra}) for extra in ("", *extras))
    ]


def install_wheels(image: Image, loader: Path, site: Path) -> None:
    """Install what the image's pip would.

    Pip reads markers for the Python that runs it, even when it installs for another. So the
    dependencies are followed here, one level at a time.
    """
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    of_extras = (line for name in image.extras for line in project["optional-dependencies"][name])
    wanted = applying([*project["dependencies"], *of_extras], image.python)
    lock = applying((PROJECT / "requirements.lock").read_text().splitlines(), image.python)
    pins = {canonicalize_name(each.name): f"{each.name}{each.specifier}" for each in lock}
    pip = [sys.executable, "-m", "pip", "install", "-qq", "--no-deps", "--no-compile"]
    pip += [f"--target={site}", f"--python-version={image.python}", *_platform_options(loader)]
    pip += ["--ignore-requires-python"]  # which pip 23 compares with the Python that runs it
    extras_of: dict[str, set[str]] = {}
    while wanted:
        if new := {canonicalize_name(each.name) for each in wanted} - extras_of.keys():
            _run([*pip, *(pins[name] for name in sorted(new))], "install the locked wheels")
        installed, further = _installed(site), []
        for each in wanted:
            name = canonicalize_name(each.name)
            if name not in extras_of or not each.extras <= extras_of[name]:
                extras_of[name] = extras_of.get(name, set()) | each.extras
                further += applying(installed[name].requires or [], image.python, each.extras)
        wanted = further


def faults(site: Path, loader: Path, python: str) -> tuple[list[str], int]:
    """What the loader cannot link, and how many files it was asked about."""
    installed = _installed(site)
    compiled = {name: _compiled_files(package) for name, package in installed.items()}
    needed_by = defaultdict(set)
    for name, package in installed.items():
        # A wheel may use what it bundles, and what the wheels that it requires do.
        required = applying(package.requires or [], python)
        family = [name, *(canonicalize_name(each.name) for each in required)]
        bundled = [path for member in family for path in compiled.get(member, [])]
        folders = list(dict.fromkeys([loader.parent, *(path.parent for path in bundled)]))
        for path in compiled[name]:
            if not path.relative_to(site).as_posix().startswith(OPTIONAL_FILES):
                for library in _unlinked(path, loader, folders, site):
                    needed_by[library].add(name)
        library = LOADED_BY_NAME.get(name)
        if library and not any(path.name.startswith(library) for path in bundled):
            needed_by[library].add(name)
    found = [
        f"the image lacks {library}, which is needed by {', '.join(sorted(names))}"
        for library, names in sorted(needed_by.items())
    ]
    return found, sum(map(len, compiled.values()))


def _unlinked(path: Path, loader: Path, folders: list[Path], site: Path) -> Iterable[str]:
    """The libraries and symbol versions that a file needs and the image lacks."""
    listing = subprocess.run(
        [loader, "--inhibit-cache", "--library-path", ":".join(map(str, folders)), path],
        env={"LD_TRACE_LOADED_OBJECTS": "1"},
        capture_output=True,
        text=True,
    )
    if listing.returncode:
        yield f"a way to load {path.name} ({listing.stderr.strip()})"
    said = listing.stdout + listing.stderr
    for library, place in re.findall(r"(?m)^\s*(lib\S+) => (not found|\S+)", said):
        # The loader falls back on this machine's own libraries, which the image does not have.
        if not any(Path(place).resolve().is_relative_to(top) for top in (loader.parent, site)):
            yield library
    for library, version in re.findall(r"([^/\s]+): version `(\S+)' not found", said):
        yield f"{version} in {library}"


def _run(command: list[str], purpose: str) -> None:
    if subprocess.run(command).returncode:
        sys.exit(f"The check could not {purpose}, for the reason above.")


def _compiled_files(package: Distribution) -> list[Path]:
    paths = (Path(str(file.locate())) for file in package.files or [])
    return [path for path in paths if ".so" in path.suffixes and _is_elf(path)]


def _is_elf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def _installed(site: Path) -> dict[str, Distribution]:
    return {canonicalize_name(each.name): each for each in distributions(path=[str(site)])}


def _platform_options(loader: Path) -> list[str]:
    """Pip's options for the wheels that the loader's glibc can run, the newest first."""
    banner = subprocess.run([loader, "--version"], capture_output=True, text=True, check=True)
    newest = int(re.findall(r"version 2\.(\d+)", banner.stdout)[0])
    tags = [*(f"manylinux_2_{minor}" for minor in range(newest, 4, -1)), "manylinux2014"]
    return [f"--platform={tag}_{platform.machine()}" for tag in tags]


def main(dockerfile: Path) -> None:
    image = read_dockerfile(dockerfile.read_text())
    with TemporaryDirectory(prefix="windcloud-image-") as scratch:
        folder = Path(scratch).resolve()
        loader = unpack_debian(image, folder / "debian")
        install_wheels(image, loader, folder / "site")
        found, count = faults(folder / "site", loader, image.python)
    if image.release is None:
        found.append("its tag names no Debian release, so its libraries can change; add one")
    if found:
        sys.exit("\n".join(f"{dockerfile}: {fault}" for fault in found))
    print(f"Linked {count} compiled files for Python {image.python} on Debian {image.release}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "Dockerfile"))
