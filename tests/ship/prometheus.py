"""A real Prometheus scrapes a busy ledgate with a failed chip, and answers every query of the dashboard."""
import json
import math
import re
import shutil
import subprocess
import threading
import time
import urllib.parse
import urllib.request

from checks import ONE_CHIP, ROOT, desk, eventually, ok

SHIPPED = ROOT / "deploy/prometheus"


def api(path, **query):
    url = f"http://127.0.0.1:9090/api/v1/{path}?{urllib.parse.urlencode(query)}"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as reply:
        return json.load(reply)["data"]


def has_numbers(query):
    results = api("query", query=query)["result"]
    return any(math.isfinite(float(result["value"][1])) for result in results)


def alerts():
    return [(alert["labels"]["alertname"], alert["labels"].get("chip")) for alert in api("alerts")["alerts"]]


def play():
    with desk.desk_socket() as console:
        for frame in range(40 * 120):
            console.sendto(desk.art_dmx(0, bytes([frame % 256] * 12)), (desk.GATEWAY, desk.ARTNET))
            console.sendto(desk.sacn_data(2, bytes([frame % 256] * 12), frame), desk.group(2))
            console.sendto(b"not a packet", (desk.GATEWAY, desk.ARTNET))
            time.sleep(1 / 40)


with open(desk.STAGE / "faults", "r+b") as faults:
    faults.seek(0x41)
    faults.write(b"\1")
desk.start_ledgate(desk.toml(**ONE_CHIP | {
    "http": {"listen": "127.0.0.1:8080"},
    "bus": [{"name": "wall", "kind": "i2c", "device": "/dev/i2c-1"},
            {"name": "house", "kind": "i2c", "device": "sim"}, {"name": "sign", "kind": "onewire", "device": "sim"}],
    "chip": [{"name": name, "model": "lv52511", "bus": "wall", "address": n} for n, name in enumerate("ab")]
    + [{"name": "shelves", "model": "pca9955b", "bus": "house", "sim_open": 1}],
    "supply": [{"name": "spare", "budget_ma": 1000}],
    "patch": ONE_CHIP["patch"] + [{"universe": 1, "slot": 1, "chip": "shelves"}],
}))
threading.Thread(target=play, daemon=True).start()

shutil.copy(SHIPPED / "ledgate.rules.yml", desk.STAGE)
(desk.STAGE / "prometheus.yml").write_text((SHIPPED / "prometheus.yml").read_text().replace("15s", "1s"))
subprocess.Popen(["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                  "--web.listen-address=127.0.0.1:9090", "--log.level=error"], cwd=desk.STAGE)

dashboard = json.loads((SHIPPED / "dashboard.json").read_text())
queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
for query in queries:
    query = query.replace("$instance", "127.0.0.1:8080").replace("$__rate_interval", "1m")
    eventually(f"{query} gives a number", lambda query=query: has_numbers(query))
selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", dashboard["templating"]["list"][1]["query"]).groups()
assert api(f"label/{label}/values", **{"match[]": selector}) == ["127.0.0.1:8080"]
ok(f"the dashboard's {len(queries)} queries and its list of gateways give data")

for raised in [("LedgateChipDown", "b"), ("LedgateLedFault", "shelves")]:
    eventually(f"{raised} is raised", lambda raised=raised: raised in alerts())
rules = [rule for group in api("rules")["groups"] for rule in group["rules"]]
manual, tests = (ROOT / "docs/metrics.md").read_text(), (SHIPPED / "ledgate.rules.test.yml").read_text()
for rule in rules:
    assert rule["health"] == "ok" and f"`{rule['name']}`" in manual and rule["name"] in tests, rule
    for selector in re.findall(r"ledgate_\w+(?:\{.*?\})?", rule["query"]):
        assert has_numbers(selector), f"{rule['name']} uses {selector}, which ledgate does not give"
ok(f"the {len(rules)} alerts use series that exist, and the failed chip and LED raise their own")

metrics = desk.http("/metrics")[1]
subprocess.run(["promtool", "check", "metrics"], input=metrics, check=True)
given = set(re.findall(r"^# TYPE (\w+) (\w+)", metrics.decode(), re.MULTILINE))
listed = set(re.findall(r"^\| `(ledgate_\w+)` \| (\w+)", manual, re.MULTILINE))
assert given == listed, f"docs/metrics.md and /metrics differ in {given ^ listed}"
ok(f"the {len(given)} metrics pass promtool, and are those of docs/metrics.md")
