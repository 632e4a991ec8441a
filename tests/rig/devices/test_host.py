"""What needs root or a network to test: a full disk, a read-only one, and a page on the network."""

import subprocess

import desk
import wire

SIM = ({"kind": "spi3", "device": "sim"}, [({"model": "lv52511"}, 24)])


def test_a_full_or_read_only_disk_refuses_a_change_and_loses_nothing(rig):
    folder = desk.STAGE / "small"
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "small", folder], check=True)
    text, path = desk.toml(**rig.tables(SIM)), folder / "ledgate.toml"
    path.write_text(text)
    rig.wire = wire.Wire(desk.LOG, {})
    log = (desk.STAGE / "ledgate.out").open("w")
    rig.process = subprocess.Popen([desk.LEDGATE, "run", "--config", path], stderr=log)
    rig.until("it starts", lambda: "is running" in rig.log())
    before = sorted(folder.rglob("*"))
    change = text.replace("slot = 1", "slot = 2").encode()

    (folder / "filler").write_bytes(bytes(56 << 10))
    status, answer = desk.http("/api/v1/config", "PUT", change)
    assert status == 507 and b"the disk is full" in answer
    (folder / "filler").unlink()
    subprocess.run(["mount", "-o", "remount,ro", folder], check=True)
    status, answer = desk.http("/api/v1/config", "PUT", change)
    assert status == 507 and b"read-only" in answer
    assert sorted(folder.rglob("*")) == before and path.read_text() == text
    assert b"\n1,1,c0-0," in desk.http("/api/v1/patch.csv")[1]


def test_on_a_network_address_the_configuration_needs_the_password(rig):
    rig.start({}, SIM, http={"listen": "0.0.0.0:8080"})
    bearer = {"Authorization": "Bearer " + (desk.STAGE / "admin-password").read_text().strip()}
    for host in ["127.0.0.1", desk.GATEWAY]:
        assert [desk.http(path, host=host)[0] for path in ["/", "/healthz", "/metrics"]] == [200] * 3
        assert desk.http("/api/v1/config", host=host)[0] == 401
        assert desk.http("/api/v1/config", headers=bearer, host=host)[0] == 200
    foreign = bearer | {"Origin": "http://site.example"}
    assert desk.http("/api/v1/config", headers=foreign, host=desk.GATEWAY)[0] == 403
