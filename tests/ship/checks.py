"""What the scripts in this folder share. They run under tests/rig/stage.

As a command, `checks.py LEDGATE...` starts that binary on an empty folder and has it do the main job.
"""
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/rig"))

import desk  # noqa: E402
import wire  # noqa: E402, F401

ONE_CHIP = {
    "http": {"listen": "0.0.0.0:8080"},
    "universe": [{"id": 1, "artnet": 0}, {"id": 2, "sacn": 2}],
    "bus": [{"name": "wall", "kind": "spi3", "device": "sim"}],
    "chip": [{"name": "a", "model": "lv52511", "bus": "wall"}],
    "patch": [{"universe": n + 1, "slot": 1, "chip": "a", "channel": 1 + 12 * n, "count": 12} for n in range(2)],
}


def ok(text):
    print("ok:", text, flush=True)


def run(*command):
    """What a command printed. It must succeed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, f"{command}: {done.stdout}"
    return done.stdout


def eventually(what, probe, seconds=60):
    """Waits until `probe` returns something true. The limit only keeps a failure from hanging."""
    give_up = time.monotonic() + seconds
    while time.monotonic() < give_up:
        try:
            if found := probe():
                return found
        except OSError:
            pass
        time.sleep(0.2)
    raise AssertionError(f"never happened: {what}")


def http(path, *arguments, **options):
    return desk.http(path, *arguments, host=desk.GATEWAY, **options)


def status():
    return json.loads(http("/api/v1/status")[1])


def put_config(text, password):
    return http("/api/v1/config", "PUT", text.encode(), {"Authorization": f"Bearer {password}"})


def serves_the_page():
    code, page = eventually("the page answers", lambda: http("/"))
    assert (code, page) == (200, (ROOT / "web/index.html").read_bytes()), (code, page)
    for file in (ROOT / "web").rglob("*"):
        if file.suffix in (".js", ".css", ".svg"):
            assert http(f"/{file.relative_to(ROOT / 'web')}") == (200, file.read_bytes()), file


def lights_one_chip(multicast):
    """Broadcast Art-Net and sACN from the console each light half of ONE_CHIP."""
    sacn_address = desk.group(2) if multicast else (desk.GATEWAY, desk.SACN)
    levels, sequence = bytes(range(10, 250, 10)), iter(range(1 << 30))

    def shown():
        console.sendto(desk.art_dmx(0, levels[:12]), ("10.77.0.255", desk.ARTNET))
        console.sendto(desk.sacn_data(2, levels[12:], next(sequence)), sacn_address)
        return status()["buses"][0]["chips"][0]["sim_levels"] == list(levels)

    with desk.desk_socket() as console:
        eventually("the chip shows the levels", shown)


def first_start(read_password, multicast=True):
    """What a new user does: opens the page, sets up a rig with the generated password, and sends levels."""
    serves_the_page()
    takes_a_first_rig(read_password().strip(), multicast)


def takes_a_first_rig(password, multicast=True):
    assert re.fullmatch(r"(\w{4}-){3}\w{4}", password), password
    assert put_config(desk.toml(**ONE_CHIP), "wrong")[0] == 401
    code, answer = put_config(desk.toml(**ONE_CHIP), password)
    assert code == 200, answer
    lights_one_chip(multicast)


def api(method, path, password, body=None):
    """`body` is a file's bytes, or else is sent as JSON."""
    sent = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {password}", "Content-Type": "application/json"}
    code, answer = http(f"/api/v1/{path}", method, sent, headers)
    assert code < 300, answer
    return json.loads(answer or "null")


def notices_but_of_rates():
    """An emulated guest may really run a bus under its clock, and ledgate is right to say so."""
    return [notice for notice in status()["notices"] if " runs at about " not in notice]


def shows_the_sample():
    """In every frame of the sample, each channel is one above the last."""
    def is_a_frame():
        levels = status()["buses"][0]["chips"][0]["sim_levels"][:12]
        return status()["universes"][0]["played"] and levels == [(levels[0] + n) % 251 for n in range(12)]

    eventually("the show plays", is_a_frame)


def plays_by_the_timetable(password, excused_notices=()):
    """Uploads a show and records one, and has ONE_CHIP play the first from sunrise to sunrise."""
    api("PUT", "shows/Sample", password, (ROOT / "tests/shows/v2-zstd.fseq").read_bytes())
    api("POST", "recording", password, {"name": "Recorded"})
    place = {"zone": "Asia/Kolkata", "latitude": 22.6, "longitude": 88.4}
    period = {"play": "Sample", "from": "sunrise", "to": "sunrise"}
    api("PUT", "setup", password, {"timetable": place, "period": [period]})
    shows_the_sample()
    assert api("GET", "player", password)["reason"] == "timetable"
    api("PUT", "staff-password", password, {"password": "behind the bar"})
    assert api("PUT", "player", "behind the bar", {"master": 100})["time"].endswith("+05:30")
    shows_the_sample()
    assert api("DELETE", "recording", password)["seconds"] > 0
    notices = [notice for notice in status()["notices"] if not notice.startswith(excused_notices)]
    assert not notices, notices


def restarts_with_the_show_on(password):
    before = status()["uptime_seconds"]
    api("POST", "restart", password)
    eventually("it has restarted", lambda: status()["uptime_seconds"] < before)
    shows_the_sample()


# How the notices begin that qemu-user 7.2 causes. It lacks IP_MULTICAST_IF, which mDNS needs. For
# arm64, it also garbles the interface's number in a request to join a group.
EMULATORS_NOTICES = {"qemu-arm": ("cannot announce",), "qemu-aarch64": ("cannot announce", "cannot join")}


def main_job(*command):
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen([*command, "run", "-c", "ledgate.toml", "--init", "0.0.0.0:8080"], cwd=folder)
        try:
            password_file = Path(folder, "admin-password")
            first_start(password_file.read_text, multicast=command[0] != "qemu-aarch64")
            plays_by_the_timetable(password_file.read_text().strip(), EMULATORS_NOTICES.get(command[0], ()))
        finally:
            process.terminate()
        assert process.wait() == 0
    ok(f"{' '.join(command)} serves the page, turns Art-Net and sACN into levels, and plays a show")


if __name__ == "__main__":
    main_job(*sys.argv[1:])
