"""Reading from i2c-dev, on a controller that hangs if a call of several messages is not answered."""

import json

import desk


class Calls:
    def __init__(self):
        self.seen = []

    def feed(self, _at, words):
        self.seen.append(words)


def test_chips_are_found_and_a_pca9955b_is_asked_with_one_message_a_call(rig):
    for address in range(0x74, 0x77):
        rig.fail(address, 1)
    wire = Calls()
    bus = ({"kind": "i2c", "device": "/dev/i2c-1"}, [({"model": "pca9955b", "address": 5}, 16)])
    rig.start({"i2c-1": wire}, bus, env={"BUSTAP_I2C_BCM2835": "1"}, output={"refresh_ms": 0})
    rig.until("MODE2 is read", lambda: ["05?"] in wire.seen)
    assert wire.seen[wire.seen.index(["05?"]) - 1] == ["05:01"]

    body = json.dumps({"bus": "b0", "model": "is31fl3731"}).encode()
    status, answer = desk.http("/api/v1/find-chips", "POST", body, {"Content-Type": "application/json"})
    assert (status, json.loads(answer)) == (200, {"addresses": [0x77], "offers": [], "doubtful": []})
    rig.until("the last address is read", lambda: ["77?"] in wire.seen)
    # Every PCA9955B answers 0x76 at power-up, so that is left out.
    assert [call for call in wire.seen if call[0].startswith("7")] == [["74!"], ["75!"], ["77?"]]


def post(path, body):
    headers = {"Content-Type": "application/json"}
    status, answer = desk.http(f"/api/v1/{path}", "POST", json.dumps(body).encode(), headers)
    assert status == 200, answer
    return json.loads(answer)


def test_silent_dimmers_are_named_and_move_to_the_board_that_answers(rig):
    for address in set(range(0x40, 0x80)) - {0x41}:
        rig.fail(address, 1)
    wire = Calls()
    rig.start({"i2c-1": wire})
    bus, dimmers = {"device": "/dev/i2c-1"}, [{"emitters": "w"}] * 6
    post("edits", [{"add": {"name": "Dimmer", "bus": bus, "chip": {"model": "pca9685"}, "fixtures": dimmers}}])

    def faults():
        return json.loads(desk.http("/api/v1/status")[1])["faults"]

    rig.until("the board is missed", lambda: [fault["code"] for fault in faults()] == ["no_answer"])
    [fault] = faults()
    assert fault["words"].startswith("Dimmers 1 to 6 do not answer.") and fault["fixtures"] == [1, 2, 3, 4, 5, 6]
    [offer] = post("find-chips", {"bus": fault["subject"]["bus"], "model": "pca9685"})["offers"]
    assert offer["fix"]["label"] == "Use the board at 0x41"
    assert "I2C address 0x41" in post(offer["fix"]["path"], offer["fix"]["body"])["summary"]
    rig.until("the new board is written", lambda: not faults() and any(call[0].startswith("41:") for call in wire.seen))
