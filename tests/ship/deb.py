"""Installs a package, has its unit's command do the main job as the service's user, and purges it."""
import subprocess
import sys
from pathlib import Path

from checks import desk, first_start, ok, plays_by_the_timetable, run

FOLDER = Path("/etc/ledgate")


def protect_the_host():
    """Keeps every change to these folders in memory. The stage's mounts are private."""
    layers = desk.STAGE / "layers"
    layers.mkdir()
    run("mount", "-t", "tmpfs", "layers", layers)
    for name in ("etc", "usr", "var"):
        upper, work = layers / name, layers / f"{name}-work"
        upper.mkdir()
        work.mkdir()
        run("mount", "-t", "overlay", "-o", f"lowerdir=/{name},upperdir={upper},workdir={work}", name, f"/{name}")


def start_as_the_unit_does():
    lines = Path("/lib/systemd/system/ledgate.service").read_text().splitlines()

    def values(key):
        return [line.removeprefix(f"{key}=") for line in lines if line.startswith(f"{key}=")]

    environment = dict(value.split("=") for value in values("Environment"))
    return subprocess.Popen(values("ExecStart")[0].split(), env=environment, user=values("User")[0], cwd="/")


protect_the_host()
assert not FOLDER.exists(), "this host has a ledgate of its own"
run("dpkg", "--install", sys.argv[1])
# Some hosts tell dpkg to leave the manuals out.
damaged = [line for line in run("dpkg", "--verify", "ledgate").splitlines() if "/usr/share/doc/" not in line]
assert not damaged, damaged
assert Path("/etc/systemd/system/multi-user.target.wants/ledgate.service").is_symlink()

process = start_as_the_unit_does()
try:
    password_file = FOLDER / "admin-password"
    first_start(password_file.read_text)
    plays_by_the_timetable(password_file.read_text().strip())
finally:
    process.terminate()
assert process.wait() == 0
ok("the package installs and enables its unit, whose command does the main job without root")

run("dpkg", "--remove", "ledgate")
assert (FOLDER / "ledgate.toml").exists()
run("dpkg", "--purge", "ledgate")
assert not FOLDER.exists(), list(FOLDER.iterdir())
ok("removing keeps the configuration, and purging leaves none of ledgate's files")
