"""The manual's examples, run as they are printed."""

import os
import re
import subprocess
import sys
from configparser import ConfigParser
from itertools import takewhile

import pytest

from controller_app.core.settings import Settings, read_settings
from mininet_scenarios.namespaces import entered, new_namespace
from mininet_scenarios.processes import run, stop
from mininet_scenarios.scenario import load_scenario
from optical_model import Optics
from tests.support.machine import BIN, ROOT, lightforest, require
from topology_discovery import load_demands, load_topology
from topology_discovery.live.inventory import load_inventory

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_STUDY = ROOT / "docs/first-study.md"
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def blocks(language, *pages):
    texts = (page.read_text(encoding="utf-8") for page in pages or PAGES)
    return [each for text in texts for each in re.findall(rf"(?s)```{language}\n(.*?)```", text)]


COMMANDS = [line for each in blocks("sh") for line in each.replace("\\\n", "").splitlines()]
FILE_NAME = re.compile(r"# (\w+\.py)\n")  # such a block is one of several files
LIVE = ("curl", "lightforest session")


def shell(command, folder):
    done = subprocess.run(
        command, shell=True, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(command, marks=[pytest.mark.emulation] * ("doctor" in command))
        for command in COMMANDS
        if command.startswith("lightforest") and not command.startswith(LIVE)
    ],
)
@pytest.mark.slow
def test_commands(command, tmp_path):
    assert shell(command, tmp_path) or list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, marks=[pytest.mark.emulation] * ("start_lab" in code))
        for code in blocks("python")
        if "Client" not in code and not FILE_NAME.match(code)
    ],
    ids=lambda code: code.partition("\n")[0],
)
def test_python(code, tmp_path):
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.emulation
def test_the_first_study_goes_from_an_empty_folder_to_packets(tmp_path):
    files = {FILE_NAME.match(code)[1]: code for code in blocks("python", FIRST_STUDY)}
    assert sum(len(code.splitlines()) for code in files.values()) < 40
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    assert len(shell("python study.py", tmp_path).splitlines()) == 9
    assert (tmp_path / "blocking.pdf").read_bytes().startswith(b"%PDF")
    rows = [line.split()[-3:] for line in shell("python packets.py", tmp_path).splitlines()]
    assert len(rows) == 20
    assert {tuple(row) for row in rows} == {("0", "10", "0"), ("0", "30", "0")}


def shows(printed, excerpt):
    """Whether the excerpt is what was printed. In it, a line of three dots stands for any lines."""
    pattern = "(?:.*\n)*".join(map(re.escape, excerpt.split("...\n")))
    return re.fullmatch(pattern, printed) is not None


@pytest.fixture
def port_8080_is_free():
    with new_namespace() as namespace, entered(namespace):
        run("ip", "link", "set", "lo", "up")
        yield


@pytest.mark.emulation
def test_requests_to_the_running_demo(port_8080_is_free, tmp_path):
    demo = subprocess.Popen([BIN / "lightforest", "demo", "--keep"], stdout=subprocess.PIPE)
    with demo.stdout:
        try:
            lines = takewhile(lambda line: b"http://127.0.0.1:8080/" not in line, demo.stdout)
            (excerpt,) = blocks("text", ROOT / "README.md")
            assert shows(b"".join(lines).decode(), f"...\n{excerpt}...\n")
            answers = [shell(each, tmp_path) for each in COMMANDS if each.startswith(LIVE)]
            assert len(answers) == 4
            assert all("active" in answer for answer in answers)
            (code,) = (each for each in blocks("python") if "Client" in each)
            exec(code, {})
        finally:
            stop(demo)


@pytest.mark.emulation
def test_iperf_at_the_prompt(port_8080_is_free):
    (transcript,) = blocks("text", ROOT / "docs/sessions.md")
    done = lightforest("lab", "nsfnet", input=transcript.replace("mininet> ", ""))
    assert re.search(r" 0/ *[1-9]\d+ +\(0%\)", done.stdout + done.stderr), done.stderr


@pytest.mark.emulation
def test_the_tutorial(port_8080_is_free, tmp_path):
    page = ROOT / "docs/tutorial.md"
    (start,) = blocks("sh", page)
    steps = re.split(r"(?m)^(\$|mininet>) (.*)\n", "".join(blocks("console", page)))[1:]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([BIN / "lightforest", *start.split()[2:]], **pipes) as lab:

        def at_the_prompt(line):
            print(line, "sh sleep 1; echo END", sep="\n", file=lab.stdin, flush=True)
            lines = takewhile(lambda each: "END" not in each, lab.stdout)
            return "".join(lines).replace("mininet> ", "")

        assert "http://127.0.0.1:8080/" in at_the_prompt("")
        theirs = ours = re.search(r"session (\w+) on", "".join(steps))[1]
        for prompt, command, excerpt in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
            command = command.replace(theirs, ours)
            printed = shell(command, tmp_path) if prompt == "$" else at_the_prompt(command)
            if "session create" in command:
                ours = printed.split()[1]
            assert shows(printed, excerpt.replace(theirs, ours)), f"{command}\n{printed}"
        assert "trace" in command
        lab.communicate("exit\n")
    assert lab.returncode == 0


def test_files(write):
    (scenario,) = blocks("yaml", ROOT / "docs/scenarios.md")
    assert len(load_scenario(str(write(scenario)))[0].timeline) == 4
    (inventory,) = blocks("yaml", ROOT / "docs/deploying.md")
    assert load_inventory(write(inventory)).by_dpid[2].name == "Seattle"
    (links,) = blocks("yaml", ROOT / "docs/signal.md")
    assert load_topology(write(links)).optics == load_inventory(write(links)).optics != Optics()
    (demands,) = blocks("csv", ROOT / "docs/planning.md")
    video, _ = load_demands(write(demands), load_topology("polska").network()).bodies
    assert (video["destinations"], video["protection"]) == (["Krakow", "Wroclaw"], "1+1")
    config = ConfigParser(default_section="none")  # in oslo.config, no section inherits
    config.read(ROOT / "deploy/lightforest.conf")
    assert read_settings(config["lightforest"], {}).algorithm == "hslt-plus"


def test_every_setting_is_documented():
    page = (ROOT / "docs/deploying.md").read_text(encoding="utf-8")
    assert [
        name for name in vars(Settings()) if not re.search(rf"(?m)^\|[^|]*`{name}`", page)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if target.startswith("https://"):  # a source, which no test may fetch
            continue
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.emulation
def test_two_controllers_as_the_deployment_page_starts_them(port_8080_is_free, tmp_path):
    require("etcd")
    (script,) = blocks("console", ROOT / "docs/deploying.md")
    request = "lightforest session create --source 8 --to 11 --url 127.0.0.1:8080,127.0.0.1:8081"
    typed = f"sh for n in $(seq 60); do {request} && break; sleep 0.5; done"
    script = script.replace("sudo .venv/bin/", "").rstrip()
    ending = "curl -s 127.0.0.1:8080/healthz 127.0.0.1:8081/healthz; kill $(jobs -p); wait"
    command = ["bash", "-c", f"{script}\n{ending}"]
    options = {"cwd": tmp_path, "env": ENVIRONMENT, "capture_output": True, "text": True}
    printed = subprocess.run(command, input=typed, timeout=120, **options).stdout
    assert "is active" in printed
    assert sorted(re.findall(r'"role": "(\w+)"', printed)) == ["leader", "standby"]
