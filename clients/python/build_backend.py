"""Builds a wheel with the kedge program inside, for pip and for tools/wheel.

It needs only the standard library, and so works where no package index can be reached. Unlike a general backend it
can label a wheel for another platform, since the program is the only part that depends on one.
"""

import argparse
import base64
import hashlib
import os
import re
import subprocess
import tempfile
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
DEVELOPMENT = "v0.0.0-dev"

# The program is linked statically, so on Linux it runs with either C library.
PLATFORMS = {
    "linux/amd64": ["manylinux2014_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux2014_aarch64", "musllinux_1_1_aarch64"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
    "windows/amd64": ["win_amd64"],
    "windows/arm64": ["win_arm64"],
}


def python_version(release: str) -> str:
    """Spell a release's name as PEP 440 wants it: v1.2.0 is 1.2.0, and v1.2.0-rc.1 is 1.2.0rc1."""
    match = re.fullmatch(r"v?(\d+(?:\.\d+)*)(?:-(a|b|rc)\.?(\d+))?([-+].+)?", release)
    if match is None:
        raise SystemExit(f"{release!r} is not a version such as v1.0.0")
    number, stage, serial, rest = match.groups("")
    local = ".".join(re.findall("[a-z0-9]+", rest.lower()))
    return number + stage + serial + (f"+{local}" if local else "")


def go(*arguments: str) -> str:
    try:
        return subprocess.check_output(["go", "-C", str(ROOT), *arguments], env={**os.environ, "CGO_ENABLED": "0"},
                                       text=True)
    except FileNotFoundError:
        raise SystemExit("building kedge from its source needs Go; install Go, or a wheel of a release") from None


def metadata(version: str) -> dict[str, str]:
    """Return the files that pyproject.toml gives to the wheel's .dist-info."""
    project = tomllib.loads((HERE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {version}",
        f"Summary: {project['description']}",
        f"License: {project['license']['text']}",
        f"Requires-Python: {project['requires-python']}",
    ]
    lines += [f"Requires-Dist: {need}" for need in project["dependencies"]]
    for extra, needs in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {need}; extra == "{extra}"' for need in needs)]
    scripts = ["[console_scripts]", *(f"{name} = {target}" for name, target in project["scripts"].items())]
    return {"METADATA": "\n".join(lines) + "\n", "entry_points.txt": "\n".join(scripts) + "\n"}


def write_wheel(directory: Path, program: Path, target: str, release: str) -> Path:
    if target not in PLATFORMS:
        raise SystemExit(f"there is no wheel for {target}; choose one of {', '.join(PLATFORMS)}")
    version = python_version(release)
    info = f"kedge-{version}.dist-info"
    package = HERE / "src" / "kedge"
    files = {f"kedge/{path.name}": path.read_bytes() for path in sorted(package.iterdir()) if path.is_file()}
    files[f"kedge/bin/{program.name}"] = program.read_bytes()
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files |= {f"{info}/{name}": text.encode() for name, text in metadata(version).items()}
    tags = "".join(f"Tag: py3-none-{platform}\n" for platform in PLATFORMS[target])
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: kedge\nRoot-Is-Purelib: false\n{tags}".encode()
    record = [f"{name},sha256={digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    directory.mkdir(parents=True, exist_ok=True)
    path = directory / f"kedge-{version}-py3-none-{'.'.join(PLATFORMS[target])}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # whose fixed date makes the wheel reproducible
            entry.external_attr = (0o100755 if name.startswith("kedge/bin/") else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


def digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


def build_from_source(directory: Path, release: str) -> Path:
    target = "/".join(go("env", "GOOS", "GOARCH").split())
    flags = "-s -w"
    if release != DEVELOPMENT:
        flags += f" -X github.com/kedge-opt/kedge/internal/support/version.release={release}"
    with tempfile.TemporaryDirectory() as stage:
        go("build", "-trimpath", "-ldflags", flags, "-o", stage + os.sep, "./cmd/kedge")
        return write_wheel(directory, next(Path(stage).iterdir()), target, release)


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """The hook of PEP 517."""
    return build_from_source(Path(wheel_directory), DEVELOPMENT).name


class UnsupportedOperation(Exception):
    """PEP 517's name for a hook that cannot serve."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the source of the wheel is the whole repository; install from its git URL")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/wheel", description="Build a wheel with the kedge program inside.")
    parser.add_argument("directory", type=Path, help="where to put it")
    parser.add_argument("--release", default=DEVELOPMENT, help="its version, such as v1.0.0")
    parser.add_argument("--program", nargs=2, metavar=("FILE", "OS/ARCH"), help="pack this build in place of a new one")
    arguments = parser.parse_args()
    if arguments.program:
        program, target = arguments.program
        print(write_wheel(arguments.directory, Path(program), target, arguments.release))
    else:
        print(build_from_source(arguments.directory, arguments.release))


if __name__ == "__main__":
    main()
