"""The image on a Docker engine in the guest: by deploy/compose.yaml with the kernel's bus devices, and by hand."""
import os

from checks import (
    ROOT,
    desk,
    eventually,
    first_start,
    http,
    notices_but_of_rates,
    ok,
    plays_by_the_timetable,
    put_config,
    restarts_with_the_show_on,
    run,
    status,
)
from guest import Guest, full_rig

ENGINE = f"tcp://{desk.GATEWAY}:2375"
GROUPS = {"SPI_GID": "/dev/spidev0.0", "I2C_GID": "/dev/i2c-1", "GPIO_GID": "/dev/gpiochip0"}
RUN = "docker run --name ledgate --read-only --cap-drop ALL --security-opt no-new-privileges"
BRIDGE = "seems to be on a bridge network"


def compose(*arguments):
    run("docker-compose", "--host", ENGINE, "--file", ROOT / "deploy/compose.yaml", *arguments)


def inspect(field):
    return guest.sh(f"docker inspect -f '{{{{.State.{field}}}}}' ledgate").strip()


def password():
    return guest.sh("docker cp ledgate:/config/admin-password - | tar xO").strip()


with Guest() as guest:
    # The guest has none of the modules for firewalls and overlays.
    guest.sh(f"systemd-run dockerd -H unix:///run/docker.sock -H {ENGINE} --tls=false"
             " --iptables=false --storage-driver vfs")
    eventually("Docker answers", lambda: guest.attempt("docker version")[0], 300)
    guest.sh("docker load -i /root/image.tar && udevadm settle")
    os.environ |= {name: guest.sh(f"stat -c %g {device}").strip() for name, device in GROUPS.items()}
    os.environ["COMPOSE_HTTP_TIMEOUT"] = "300"
    compose("up", "--detach", "--no-build")
    first_start(password)
    pid, first_password = inspect("Pid"), password()
    assert guest.identity(pid) == (65532, 0)
    assert "Read-only file system" in guest.attempt(f"touch /proc/{pid}/root/file")[1]
    ok(f"{guest.sh('docker --version').strip()}: on an empty volume, it does the main job,"
       " without root, capabilities or a writable root")

    plays_by_the_timetable(first_password)
    restarts_with_the_show_on(first_password)
    assert inspect("Pid") == pid
    ok("it records a show and plays one by a timetable in a time zone, and Restart keeps the container")

    code, answer = put_config(full_rig(pwm=False), first_password)
    assert code == 200, answer
    guest.shows(lambda universe, slot: (universe + slot * 3) % 256)
    assert not notices_but_of_rates(), status()["notices"]
    assert guest.bus_priorities(pid) == [10] * 2
    ok("it drives 56 chips on SPI and 48 on I2C, at real-time priority")

    assert "/dev/spidev0.0 can be used" in guest.sh("docker exec ledgate ledgate doctor")
    eventually("Docker finds it healthy", lambda: inspect("Health.Status") == "healthy", 120)
    assert BRIDGE not in guest.sh("docker logs ledgate")
    ok("doctor and Docker's health check pass, and there is no warning of a bridge")

    compose("down")
    assert guest.has(dict.fromkeys(range(1, 7), bytes(504)))
    compose("up", "--detach", "--no-build")
    guest.shows(lambda universe, slot: (universe + slot * 5) % 256)
    assert password() == first_password
    compose("down")
    ok("down turns the lights off, and a new container keeps the rig and the password")

    guest.sh(f"{RUN} -d -v ledgate-config:/config ledgate")
    eventually("it warns of the bridge", lambda: BRIDGE in guest.sh("docker logs ledgate"))
    eventually("it asks for its devices",
               lambda: "pass the device in" in guest.attempt("docker exec ledgate ledgate health")[1])
    eventually("Docker finds it unhealthy", lambda: inspect("Health.Status") == "unhealthy", 180)
    guest.sh("docker rm -f ledgate")
    ok("on a bridge network it warns, and without its devices it is unhealthy")

    started, said = guest.attempt(f"mkdir /rig && {RUN} --rm -v /rig:/config ledgate")
    assert not started and "let ledgate's user write" in said, said
    guest.sh(f"chown 1000:1000 /rig && {RUN} -d --network host -v /rig:/config --user 1000:1000 ledgate")
    first_start(lambda: guest.sh("cat /rig/admin-password"))
    guest.sh("printf '[node]\\nname = \"Reloaded\"\\n' >>/rig/ledgate.toml && docker kill -s HUP ledgate")
    eventually("the new name is in use", lambda: b"Reloaded" in http("/api/v1/status")[1])
    ok("a bound folder of root's is refused with advice; the user's own works, and SIGHUP applies an edit")
