"""The package works outside the checkout, installed from a wheel or from a git URL."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def from_a_wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def from_git(_):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_a_wheel, from_git])
def test_an_installed_copy_does_the_main_job(source, tmp_path):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            arguments, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    command = site / "bin" / "symstefan"
    assert run(sys.executable, "-c", "import symstefan.derivations as d; print(d.__file__)").startswith(str(site))
    assert not (site / "derivations").exists()
    assert "errata refuted" in run(command, "verify", "gottlieb-2001", "--report", "report.html")
    assert re.fullmatch(r"symstefan \d+\.\d+\.\d+\n", run(command, "--version"))
    assert "0.34102" in run(command, "values", "neumann-one-phase")
    run(command, "export", "neumann-one-phase", "--to", "numpy", "-o", ".")
    assert run(sys.executable, "-c", "import neumann_one_phase as k; print(k.solve().lambda_)").startswith("0.34102")


def test_ci_calls_the_test_command_of_the_readme():
    (command,) = re.findall(r"^\$ (.*pytest.*)$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
