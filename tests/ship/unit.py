"""Plays the service manager. A PWM chip made of plain files is the bus, and a pipe in it makes a write hang."""
import os
import signal
import socket
import subprocess

from checks import desk, eventually, ok

WATCHDOG_SECONDS = 1.5

chip, config = desk.STAGE / "pwmchip", desk.STAGE / "ledgate.toml"
(chip / "pwm0").mkdir(parents=True)
for name in ("period", "duty_cycle", "enable"):
    (chip / "pwm0" / name).write_text("0")
rig = {
    "bus": [{"name": "b", "kind": "pwm", "device": str(chip)}],
    "chip": [{"name": "c", "model": "lv52207", "bus": "b"}],
}
config.write_text(desk.toml(**rig))

manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind(str(desk.STAGE / "notify"))
variables = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": str(int(WATCHDOG_SECONDS * 1e6))}
ledgate = subprocess.Popen(["sh", "-c", 'WATCHDOG_PID=$$ exec "$0" run -c "$1"', desk.LEDGATE, config],
                           env=os.environ | variables)


def hears(message, seconds=30):
    manager.settimeout(seconds)
    try:
        return any(manager.recv(256).strip() == message for _ in range(100))
    except TimeoutError:
        return False


assert hears(b"READY=1") and desk.http("/healthz")[0] == 200
assert all(hears(b"WATCHDOG=1") for _ in range(3))
ok("READY comes once the page answers, and WATCHDOG keeps coming")

config.write_text(desk.toml(node={"name": "Reloaded"}, **rig))
ledgate.send_signal(signal.SIGHUP)
eventually("the new name is in use", lambda: b"Reloaded" in desk.http("/api/v1/status")[1])
ok("SIGHUP reloads the file")

assert desk.http("/api/v1/restart", "POST", b"")[0] == 202
assert hears(b"READY=1") and hears(b"WATCHDOG=1") and ledgate.poll() is None
ok("a restart from the page keeps the process, and feeds the watchdog again")

os.mkfifo(chip / "pipe")
os.replace(chip / "pipe", chip / "pwm0/duty_cycle")
eventually("the bus is stuck", lambda: b"has not returned" in desk.http("/healthz")[1])
eventually("the watchdog starves", lambda: not hears(b"WATCHDOG=1", 2 * WATCHDOG_SECONDS), 15)
reader = os.open(chip / "pwm0/duty_cycle", os.O_RDONLY | os.O_NONBLOCK)
assert hears(b"WATCHDOG=1")
ok("WATCHDOG stops while a write hangs, and comes again when it returns")

ledgate.terminate()
assert hears(b"STOPPING=1") and ledgate.wait() == 0
ok("SIGTERM gives STOPPING and a clean exit")
