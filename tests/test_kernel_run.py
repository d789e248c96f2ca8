"""`make test-kernel` without its long boot: small programs stand in for qemu and for Python."""

import os
import subprocess
import sys

import pytest

from mininet_scenarios.lab import Lab
from tests.support.machine import ROOT

PROGRAMS = {
    "env/bin/python": """
        case $2 in
            *base_prefix*) echo /usr ;;
            *prefix*) echo "$PWD/env" ;;
            *kernel_datapath) exit $PROOF ;;
            pytest) printf '<%s>' "$@"; exit $TESTS ;;
        esac""",
    "env/bin/qemu-system-x86_64": """
        share=$(echo "$@" | sed 's/.*path=\\([^,]*\\),mount_tag=share.*/\\1/')
        [ $CRASH = 1 ] && exit 0
        bash "$share/job"
        echo $? >"$share/status" """,
    "env/bin/modprobe": "",
    "build/kernel/bin/busybox": "cat",
}


@pytest.mark.skipif(sys.platform != "linux", reason="it needs GNU tar and a current bash")
@pytest.mark.parametrize(
    ("proof", "tests", "crash", "status"), [(0, 0, 0, 0), (0, 5, 0, 5), (1, 0, 0, 1), (0, 0, 1, 2)]
)
def test_it_succeeds_only_if_the_tests_did_on_the_kernel(tmp_path, proof, tests, crash, status):
    for name, text in PROGRAMS.items():
        program = tmp_path / name
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(f"#!/bin/sh\n{text}\n")
        program.chmod(0o755)
    (tmp_path / "build/kernel/lib/modules/1.0").mkdir(parents=True)
    outcomes = {"PROOF": str(proof), "TESTS": str(tests), "CRASH": str(crash)}
    done = subprocess.run(
        [ROOT / "scripts/test-kernel", "env/bin/python", "-k", "it's not $HOME"],
        cwd=tmp_path,
        env=os.environ | outcomes | {"PATH": f"{tmp_path}/env/bin:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    assert ("<-k><it's not $HOME>" in done.stdout) == (not proof and not crash)


@pytest.mark.emulation
def test_the_proof_holds_on_the_kernel_datapath_alone(nsfnet):
    with Lab(nsfnet, None) as lab:
        is_kernel = lab.datapath == "kernel"
    command = [sys.executable, "-m", "tests.support.kernel_datapath"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == (0 if is_kernel else 1)
    assert is_kernel or "the lab chose 'user'" in done.stderr
