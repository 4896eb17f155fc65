"""A guest is confined, is refused bad input, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from cc_core.linux import boot, keeper, kernels
from sweeps import InputError, RunError, simulate
from tests.support.commands import ccsweep, start, still_running, wait_for

LINUX = {"engine": "linux", "variant": "cubic", "ack": "linux", "duration_s": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variant": "sack"}, "variant=sack"),
        ({"variant": "bbr3"}, "not in the kernel"),
        ({"variant.reduction": "at_once"}, "variant.reduction"),
        ({"variant.c": 1}, "variant.c"),
        ({"ack": "stretch"}, "ack=stretch"),
        ({"app": "request_bulk"}, "app=request_bulk"),
        ({"drop_segs": [3]}, "drop_segs"),
        ({"count": 10**6}, "count"),
        ({"flows": {"a": {}, "b": {"variant.beta": 0.5}}}, "different parameters"),
        ({"sysctl.tcp_ftro": 0}, "sysctl.tcp_ftro"),
        ({"sysctl.tcp_frto": "0\nqdisc"}, "numbers or words"),
        ({"kernel": "../stock"}, "has no kernel"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(kernel, keys, message):
    with pytest.raises(InputError, match=message):
        simulate(LINUX | keys)


@pytest.mark.parametrize("keys", [{"variant": "yeah"}, {"aqm": "fq_pie"}])
def test_the_packet_engine_points_to_linux_for_what_only_linux_has(keys):
    with pytest.raises(InputError, match="use engine=linux"):
        simulate(keys)


def test_without_a_kernel_or_a_tool_the_error_says_what_to_run(monkeypatch, capsys):
    monkeypatch.setenv("CCSWEEP_CACHE_DIR", "cache")
    with pytest.raises(InputError, match="run `ccsweep linux build`"):
        simulate(LINUX)
    Path("source.tar.xz").touch()
    monkeypatch.setenv("PATH", "nowhere")
    assert ccsweep("linux", "build", "source=source.tar.xz") == 2
    assert "apt-get install make gcc flex bison bc tar xz-utils" in capsys.readouterr().err


def test_a_failed_build_shows_why_and_leaves_the_users_tree_alone(monkeypatch, capsys):
    monkeypatch.setenv("CCSWEEP_CACHE_DIR", "cache")
    Path("tree/arch/um").mkdir(parents=True)
    Path("tree/arch/um/Kconfig").touch()
    Path("tree/Makefile").write_text("mrproper:\n\trm Makefile; echo broken; false\n")
    status, said = ccsweep("linux", "build", "source=tree", "name=mine"), capsys.readouterr().err
    assert (status, True) in ((1, "broken" in said), (2, "needs more tools" in said))
    assert Path("tree/Makefile").exists() and kernels.built() == []


def test_users_names_reach_no_command(kernel):
    name = "a; qdisc del {x} `id`"
    flows = simulate(LINUX | {"flows": {name: {}}, "links": {name: {}}}).flows
    assert flows["group"].to_list() == [name] and flows["goodput_mbps"][0] > 1


def test_a_value_that_the_kernel_refuses_fails_the_run(kernel):
    with pytest.raises(RunError, match=r"refuses sysctl\.tcp_frto=often"):
        simulate(LINUX | {"sysctl.tcp_frto": "often"})


@pytest.mark.parametrize(
    ("code", "message"),
    [("raise KeyError('boom')", "(?s)crashed.*boom.*panic"), ("while 1: pass", "hung")],
)
def test_a_crash_or_a_hang_fails_the_run_with_the_console(kernel, monkeypatch, code, message):
    monkeypatch.setattr(boot, "START", boot.START.replace("main(scratch)", code))
    monkeypatch.setattr(boot, "SILENCE_S", 5 if "hung" in message else 60)
    with pytest.raises(RunError, match=message):
        simulate(LINUX)


def test_a_guest_can_open_no_socket_and_write_only_its_scratch_folder():
    """Python stands in for the kernel, under the same keeper."""
    Path("scratch").mkdir()
    code = (
        "import socket\n"
        "for act in (socket.socket, lambda: open('../x', 'w'), lambda: open('x', 'w')):\n"
        "    try: act(); print('could')\n    except OSError: print('refused')"
    )
    folders = [Path(name).absolute() for name in ("scratch", "memory")]
    words = [sys.executable, keeper.__file__, *folders, "extended", sys.executable, "-c", code]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.read()
        answers = Path("scratch/console").read_text().split()
    has_landlock = keeper.libc.syscall(keeper.LANDLOCK_CREATE, None, 0, 1) > 0
    assert answers == ["refused", "refused" if has_landlock else "could", "could"]
    assert not any(folder.exists() for folder in folders)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_driver_leaves_no_guest_and_no_file(kernel, how):
    scratch = Path("tmp").absolute()
    scratch.mkdir()
    words = ("simulate", "engine=linux", "variant=cubic", "rate_mbps=1000", "duration_s=600")
    driver = start(*words, env=os.environ | {"TMPDIR": str(scratch)})
    (pulse,) = wait_for(lambda: list(scratch.glob("*/pulse")), "the guest")
    family = psutil.Process(driver.pid).children(recursive=True)
    os.killpg(driver.pid, how)
    driver.communicate()
    wait_for(lambda: not still_running(family), "the guest to end", 20)
    assert len(family) > 2 and not list(scratch.iterdir())
    assert not Path("/dev/shm", pulse.parent.name).exists()


def test_it_needs_no_privilege(kernel):
    as_user = ["unshare", "--map-user=1000", "--map-group=1000"] if os.geteuid() == 0 else []
    code = f"import sweeps; print(sweeps.simulate({LINUX}).summary['segments_sent'])"
    sent = subprocess.check_output([*as_user, sys.executable, "-c", code])
    assert int(sent) == simulate(LINUX).summary["segments_sent"]


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_a_killed_driver_of_ray_leaves_no_guests_folder(kernel):
    scratch = Path("tmp").absolute()
    scratch.mkdir()
    words = ("run", "engine=linux", "variant=cubic", "rate_mbps=1000", "duration_s=600")
    local = ("executor=ray", "mlflow.enabled=false", "out=out")
    driver = start(*words, *local, env=os.environ | {"TMPDIR": str(scratch)})
    (pulse,) = wait_for(lambda: list(scratch.glob("*/pulse")), "the guest")
    driver.kill()
    folders = (pulse.parent, Path("/dev/shm", pulse.parent.name))
    wait_for(lambda: not any(map(Path.exists, folders)), "the folders to go", 30)
    driver.communicate()


def test_another_platform_is_told_so_before_anything_else(monkeypatch, capsys):
    monkeypatch.setattr(boot.platform, "machine", lambda: "arm64")
    assert ccsweep("linux", "build") == 2
    assert capsys.readouterr().err.strip().endswith("this is Linux on arm64")
