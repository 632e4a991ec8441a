//! Who may do what, and the server's bounds.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;
use socket2::{Domain, Socket, Type};

use crate::harness::{HEAD, Ledgate, ONE_CHIP, eventually};
use crate::packets::art_dmx;

/// As on a network address, which a test on loopback cannot use.
fn guarded(variables: &[(&str, &str)]) -> Ledgate {
    Ledgate::run_file(
        &(HEAD.replace("[http]", "[http]\nrequire_password = true") + ONE_CHIP),
        variables,
    )
}

#[test]
fn on_loopback_a_foreign_host_or_origin_is_refused() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let status = |headers: &[&str]| ledgate.request("GET /api/v1/config", headers, "").status;
    for host in ["Host: localhost:1", "Host: [::1]:8080", "Host: 127.0.0.1"] {
        assert_eq!(status(&[host]), 200, "{host}");
    }
    assert_eq!(status(&[&format!("Origin: http://{}", ledgate.page)]), 200);
    for header in [
        "Host: site.example",
        "Host: localhost.site.example",
        "Origin: http://site.example",
        "Origin: null",
        "Origin: http://127.0.0.1:1",
    ] {
        assert_eq!(status(&[header]), 403, "{header}");
    }
    for open in ["GET /healthz", "GET /metrics"] {
        assert_eq!(ledgate.request(open, &["Host: site.example"], "").status, 200);
    }
    assert!(!ledgate.path("admin-password").exists());
}

#[test]
fn every_route_that_the_document_guards_needs_the_password_and_the_rest_are_open() {
    let ledgate = guarded(&[("LEDGATE_ADMIN_PASSWORD", "house lights")]);
    let document = ledgate.get("/api/v1/openapi.json").json();
    let mut guarded_routes = 0;
    for (path, methods) in
        document["paths"].as_object().unwrap().iter().filter(|(path, _)| *path != "/api/v1/live")
    {
        for (method, operation) in methods.as_object().unwrap() {
            let line = format!("{} {path}?chip=a&channel=1", method.to_uppercase());
            let needs_password =
                operation["security"].as_array().is_some_and(|ways| ways.len() == 1);
            assert!(needs_password || method == "get", "{line} is an open change");
            assert_eq!(
                ledgate.request(&line, &[], "").status,
                if needs_password { 401 } else { 200 },
                "{line}"
            );
            let allowed = ledgate.request(&line, &["Authorization: Bearer house lights"], "");
            assert!(![401, 405].contains(&allowed.status), "{line}");
            // Only a look or a show may be missing, and not the route.
            let lacks_its_name = allowed.body.contains("\\\"{name}\\\"");
            assert!(allowed.status != 404 || lacks_its_name, "{line}");
            guarded_routes += usize::from(needs_password);
        }
    }
    assert_eq!(guarded_routes, 44);
    assert_eq!(
        ledgate.request("GET /api/v1/config", &["Authorization: Bearer house"], "").status,
        401
    );
    assert!(!ledgate.log().contains("house lights"));
}

#[test]
fn a_password_is_generated_once_for_its_owner_alone() {
    let ledgate = guarded(&[("LEDGATE_ADMIN_PASSWORD", "")]);
    let password = fs::read_to_string(ledgate.path("admin-password")).unwrap();
    assert_eq!(
        fs::metadata(ledgate.path("admin-password")).unwrap().permissions().mode() & 0o777,
        0o600
    );
    assert_ne!(password, fs::read_to_string(guarded(&[]).path("admin-password")).unwrap());
    assert!(!ledgate.log().contains(password.trim()));
    let header = format!("Authorization: Bearer {}", password.trim());
    assert_eq!(ledgate.restart().request("GET /api/v1/config", &[&header], "").status, 200);
}

#[test]
fn the_page_is_confined_and_every_schema_is_in_the_document() {
    let ledgate = Ledgate::run("");
    let page = ledgate.get("/");
    assert!(
        page.status == 200
            && page.header("content-security-policy").unwrap().starts_with("default-src 'none'")
    );
    assert_eq!(ledgate.get("/../Cargo.toml").status, 404);
    let document = ledgate.get("/api/v1/openapi.json");
    let schemas = &document.json()["components"]["schemas"];
    for name in document
        .body
        .split("#/components/schemas/")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
    {
        assert!(schemas[name].is_object(), "{name}");
    }
}

#[test]
fn a_body_past_the_limit_is_refused() {
    let reply = Ledgate::run("").request("PUT /api/v1/config", &[], "#".repeat((4 << 20) + 1));
    assert!(reply.status == 413 && reply.body.contains("4 MiB"));
}

#[test]
fn the_document_lists_the_status_of_every_bad_request() {
    let ledgate = guarded(&[("LEDGATE_ADMIN_PASSWORD", "x")]);
    let password = "Authorization: Bearer x";
    let json = "Content-Type: application/json";
    let too_large = " ".repeat((4 << 20) + 1);
    let requests: [(&str, &[&str], &str); 8] = [
        ("", &[], ""),
        ("", &[password, "Origin: null"], ""),
        ("", &[password], "{}"),
        ("", &[password, json], "{"),
        ("", &[password, json], "{\"no\": 1}"),
        ("", &[password, json, "If-Match: \"old\""], "{}"),
        ("", &[password, json], &too_large),
        ("?dry_run=2&levels=2&bom=2", &[password, json], "{}"),
    ];
    let document = ledgate.get("/api/v1/openapi.json").json();
    for (path, methods) in document["paths"].as_object().unwrap() {
        // The first never ends, and the second would end the gateway.
        if path.ends_with("/live") || path.ends_with("/restart") {
            continue;
        }
        for (method, operation) in methods.as_object().unwrap() {
            let is_guarded = operation["security"].as_array().is_some_and(|ways| ways.len() == 1);
            // An open route does not read a body, and may hang up before its answer is read.
            for (query, headers, body) in requests.iter().filter(|r| is_guarded || r.2.len() < 99) {
                let line = format!("{} {path}{query}", method.to_uppercase());
                let status = ledgate.request(&line, headers, body).status.to_string();
                assert!(operation["responses"][&status].is_object(), "{line} gives {status}");
            }
        }
    }
}

#[test]
fn stalled_uploads_hold_up_no_small_request() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let stall = |sent: usize| {
        let mut stream = TcpStream::connect(ledgate.page).unwrap();
        let head = "PUT /api/v1/config HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999\r\n";
        write!(stream, "{head}Expect: 100-continue\r\n\r\n").unwrap();
        // The gateway says this once it reads the body.
        let answer = BufReader::new(&stream).lines().next().unwrap().unwrap();
        assert_eq!(answer, "HTTP/1.1 100 Continue");
        stream.write_all(&vec![b'#'; sent]).unwrap();
        stream
    };
    let stalled: Vec<_> = [70_000; 6].into_iter().chain([1; 6]).map(stall).collect();
    assert_eq!(ledgate.send_json("PUT /api/v1/test", json!({"pattern": "blackout"})).status, 200);
    assert_eq!(ledgate.request("DELETE /api/v1/test", &[], "").status, 204);
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": "x"}})).status, 200);
    for stream in stalled {
        stream.set_nonblocking(true).unwrap();
        assert!(stream.peek(&mut [0]).is_err(), "they were answered only once an upload had ended");
    }
}

#[test]
fn a_dry_run_neither_starts_nor_ends_a_test() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let blackout = || json!({"pattern": "blackout"});
    assert_eq!(ledgate.send_json("PUT /api/v1/test?dry_run=true", blackout()).status, 200);
    let no_chip = json!({"pattern": "identify", "chip": "b"});
    assert_eq!(ledgate.send_json("PUT /api/v1/test?dry_run=true", no_chip).status, 422);
    assert!(ledgate.status()["test"].is_null());
    assert_eq!(ledgate.send_json("PUT /api/v1/test", blackout()).status, 200);
    assert_eq!(ledgate.request("DELETE /api/v1/test?dry_run=true", &[], "").status, 204);
    assert_eq!(ledgate.status()["test"]["pattern"], "blackout");
}

#[test]
fn answers_that_nobody_takes_are_bounded_and_hold_up_no_small_one() {
    let ledgate = Ledgate::run(&format!("#{}\n", "x".repeat(4_000_000)));
    let mut waiting = Vec::new();
    let refused = (0..40).any(|_| {
        let mut stream = TcpStream::connect(ledgate.page).unwrap();
        stream.write_all(b"GET /api/v1/config HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        let status = BufReader::new(&stream).lines().next().unwrap().unwrap();
        waiting.push(stream);
        status.contains("503")
    });
    assert!(refused && waiting.len() == 17, "{} were asked for", waiting.len());
    assert_eq!(ledgate.get("/healthz").status, 200);
    drop(waiting);
    eventually("there is room", || (ledgate.get("/api/v1/config").status == 200).then_some(()));
}

/// How many bytes the gateway's kernel holds for this client, unable to send them.
fn unsent_to(client: &TcpStream) -> usize {
    let end = |address: std::net::SocketAddr| format!("0100007F:{:04X}", address.port());
    let ends = [client.peer_addr(), client.local_addr()].map(|address| end(address.unwrap()));
    let table = fs::read_to_string("/proc/net/tcp").unwrap();
    let Some(line) = table.lines().find(|line| line.contains(&ends.join(" "))) else { return 0 };
    let queues = line.split_whitespace().nth(4).unwrap();
    usize::from_str_radix(queues.split(':').next().unwrap(), 16).unwrap()
}

#[test]
fn idle_connections_and_pages_that_never_read_hold_up_nothing() {
    // Each `levels` event of this strip is 24 kB.
    let strip = "[[bus]]\nname = 'long'\nkind = 'spi'\ndevice = 'sim'\n[[chip]]\nname = 'strip'\n\
                 bus = 'long'\nmodel = 'apa102'\npixels = 4000\n";
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{strip}"));
    let stream = |buffer: usize| {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.set_recv_buffer_size(buffer).unwrap();
        socket.connect(&ledgate.page.into()).unwrap();
        let mut stream = TcpStream::from(socket);
        stream.write_all(b"GET /api/v1/live HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        stream
    };
    let _idle: Vec<_> = (0..200).map(|_| TcpStream::connect(ledgate.page).unwrap()).collect();
    let deaf: Vec<_> = (0..10).map(|_| stream(1024)).collect();
    let mut watcher = BufReader::new(stream(1 << 16)).lines().take(10_000);
    let mut level = 0;
    let mut show_next_level = || {
        level += 1;
        ledgate.send("artnet", &art_dmx(0, &[0xAB, level]));
        ledgate.expect("a", &[0xAB, level.into()]);
        let event = format!("\"buses\":[\"ab{level:02x}00");
        assert!(watcher.any(|line| line.unwrap().contains(&event)));
    };
    let unsent = || deaf.iter().map(unsent_to).collect::<Vec<_>>();
    eventually("an event adds nothing to any deaf page's full buffer", || {
        let before = unsent();
        show_next_level();
        (before.iter().all(|&bytes| bytes > 30_000) && unsent() == before).then_some(())
    });
    // These are more than the server's own buffer holds.
    (0..10).for_each(|_| show_next_level());
    assert!(!unsent().contains(&0), "the events came only once a deaf page was hung up on");
}

#[test]
fn every_route_that_changes_something_takes_a_dry_run() {
    let document = Ledgate::run(ONE_CHIP).get("/api/v1/openapi.json").json();
    let mut without = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, route) in methods.as_object().unwrap() {
            if method != "get" && !route["parameters"].to_string().contains("dry_run") {
                without.push(path.as_str());
            }
        }
    }
    without.sort_unstable();
    assert_eq!(without, ["/api/v1/find-chips", "/api/v1/layout", "/api/v1/merge"]);
}
