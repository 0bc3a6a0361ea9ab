"""libfraccodec and its examples, built and installed as a C programmer would."""

import ctypes
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Kept between runs, so that only what has changed is compiled again.
BUILD = ROOT / "build" / "core"


def run(*command):
    # `make setup` puts cmake and ninja beside Python.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Where the header and the library are installed."""
    folder = tmp_path_factory.mktemp("prefix")
    flags = ["-DCMAKE_INSTALL_LIBDIR=lib", f"-DFRACCODEC_WERROR={os.environ.get('WERROR', 'OFF')}"]
    if shutil.which("ccache"):
        flags.append("-DCMAKE_CXX_COMPILER_LAUNCHER=ccache")
    run("cmake", "-S", ROOT / "core", "-B", BUILD, *flags)
    run("cmake", "--build", BUILD, "--parallel", str(os.cpu_count()))
    run("cmake", "--install", BUILD, "--prefix", folder)
    return folder


@pytest.fixture(scope="session")
def library(prefix):
    suffix = "dylib" if sys.platform == "darwin" else "so"
    return ctypes.CDLL(str(prefix / "lib" / f"libfraccodec.{suffix}"))


@pytest.fixture(scope="session")
def example(prefix):
    """Gives the path of the program that core/examples/NAME.c compiles to."""

    @cache
    def compiled(name):
        source, program = ROOT / "core" / "examples" / f"{name}.c", prefix / name
        strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
        places = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
        run(os.environ.get("CC", "cc"), *strict, source, *places, "-lfraccodec", "-o", program)
        return program

    return compiled
