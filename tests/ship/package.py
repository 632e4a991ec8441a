"""The package's life under a real systemd and udev, with every restriction of the unit in force."""
import time

from checks import (
    api,
    desk,
    eventually,
    first_start,
    http,
    notices_but_of_rates,
    ok,
    plays_by_the_timetable,
    put_config,
    restarts_with_the_show_on,
    serves_the_page,
    status,
    takes_a_first_rig,
)
from guest import Guest, full_rig

CONFIG = "/etc/ledgate/ledgate.toml"


def unit(name):
    return guest.sh(f"systemctl show --value -p {name} ledgate").strip()


def password():
    return guest.sh("cat /etc/ledgate/admin-password").strip()


def lights(step):
    guest.shows(lambda universe, slot: (universe + slot * step) % 256, 10 * step)
    eventually("ledgate is healthy", lambda: http("/healthz")[0] == 200)


with Guest() as guest:
    guest.sh("dpkg -i /root/1.deb")
    assert (unit("ActiveState"), unit("UnitFileState")) == ("active", "enabled")
    first_start(password)
    guest.sh("bash -c '. /usr/share/bash-completion/completions/ledgate && complete -p ledgate'")
    ok("installing starts the service, with a page, a password and completions")

    pid = unit("MainPID")
    plays_by_the_timetable(password())
    restarts_with_the_show_on(password())
    time.sleep(12)
    assert (unit("MainPID"), unit("NRestarts"), unit("ActiveState")) == (pid, "0", "active")
    ok("in the unit's sandbox it records and plays a show, and Restart keeps the process and the watchdog")

    code, answer = put_config(full_rig(), password())
    assert code == 200, answer
    lights(3)
    pid = unit("MainPID")
    assert guest.identity(pid) == (int(guest.sh("id -u ledgate")), 0)
    assert guest.bus_priorities(pid) == [10] * 3
    assert not notices_but_of_rates(), status()["notices"]
    ok("without root it drives SPI, I2C, GPIO and PWM, at real-time priority")

    report = guest.sh(f"runuser -u ledgate -- ledgate doctor -c {CONFIG}")
    assert "/dev/spidev0.0 can be used" in report, report
    assert "root may use every device" in guest.sh(f"ledgate doctor -c {CONFIG}")
    guest.sh(f"install -m 644 {CONFIG} /tmp/copy.toml")
    healthy, report = guest.attempt("runuser -u nobody -- ledgate doctor -c /tmp/copy.toml")
    assert not healthy and report.count("may not be opened") == 4, report
    guest.write("/tmp/many.toml", desk.toml(universe=[{"id": n, "artnet": n} for n in range(500)]))
    assert "net.core.rmem_max" in guest.sh("runuser -u ledgate -- ledgate doctor -c /tmp/many.toml")
    ok("doctor passes the service's user, refuses one outside the groups, and sees a small socket buffer")

    guest.sh(f"cp {CONFIG} /tmp/good; echo nonsense >>{CONFIG}")
    assert not guest.attempt("systemctl reload ledgate")[0]
    guest.sh(f"cat /tmp/good >{CONFIG}; printf '[node]\\nname = \"Reloaded\"\\n' >>{CONFIG}; systemctl reload ledgate")
    eventually("the new name is in use", lambda: b"Reloaded" in http("/api/v1/status")[1])
    time.sleep(12)
    assert (unit("MainPID"), unit("NRestarts")) == (pid, "0")
    ok("a reload takes a good file and refuses a bad one, and the fed watchdog leaves ledgate running")

    guest.sh("echo 1 >/sys/module/recorder/parameters/stuck")
    eventually("the watchdog bites", lambda: "Watchdog timeout" in guest.sh("journalctl -u ledgate"))
    guest.sh("echo 0 >/sys/module/recorder/parameters/stuck")
    eventually("it is restarted", lambda: unit("MainPID") not in ("0", pid) and unit("ActiveState") == "active")
    lights(5)
    ok("an I2C transfer that hangs starves the watchdog, and the restart brings the light back")

    files = "cd /etc/ledgate && find -type f | sort | xargs md5sum && find | sort | xargs stat -c '%n %U %a'"
    pid = unit("MainPID")
    before = guest.sh(files)
    guest.sh("dpkg -i /root/2.deb")
    assert guest.sh(files) == before and unit("MainPID") not in ("0", pid)
    lights(7)
    ok("an upgrade asks nothing, restarts ledgate, and keeps the configuration and the password")

    guest.sh("systemctl disable --now ledgate && dpkg -i /root/2.deb")
    assert (unit("ActiveState"), unit("UnitFileState")) == ("inactive", "disabled")
    guest.sh("systemctl start ledgate && dpkg -r ledgate")
    assert guest.sh(files) == before and unit("ActiveState") == "inactive"
    guest.sh("dpkg -P ledgate && test ! -e /etc/ledgate")
    ok("a disabled service stays so, removing keeps the configuration, and purging deletes it")

    guest.sh("dpkg -i /root/released.deb")
    eventually("the page answers", status)
    takes_a_first_rig(password().strip())
    rig = full_rig()
    for text in (f'{rig}[node]\nname = "Before"\n', f'{rig}[node]\nname = "After"\n'):
        assert put_config(text, password())[0] == 200
    lights(9)
    numbers = [version["number"] for version in api("GET", "versions", password())]
    old_version, before = status()["version"], guest.sh(files)
    guest.sh("dpkg -i /root/2.deb")
    serves_the_page()
    assert status()["version"] != old_version
    assert guest.sh(files) == before
    lights(11)
    versions = api("GET", "versions", password())
    assert [version["number"] for version in versions] == numbers == [4, 3, 2, 1], versions
    assert not any(version["damage"] for version in versions), versions
    assert any(f"ledgate {old_version} has started" in event["message"] for event in api("GET", "events", password()))
    api("POST", "undo", password(), {})
    assert status()["name"] == "Before"
    ok(f"an upgrade from {old_version} keeps its files, its history and its saved versions, which Undo restores")
