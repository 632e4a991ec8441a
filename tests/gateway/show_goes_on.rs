//! Nothing beside the show may stop it, or keep it from going dark at the end.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::time::Duration;

use nix::sys::signal::Signal;
use nix::sys::stat::Mode;
use nix::unistd::mkfifo;

use crate::harness::{HEAD, Ledgate, command, eventually, outcome, page_in};
use crate::packets::art_dmx;
use crate::pwm::PwmChip;

/// A gateway whose log has not been read since it started, and has overflowed.
fn with_a_full_log(rig: &str) -> (Ledgate, BufReader<PipeReader>) {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("{HEAD}{rig}");
    fs::write(folder.path().join("ledgate.toml"), &text).unwrap();
    let (reader, writer) = io::pipe().unwrap();
    let mut log = BufReader::new(reader);
    let mut ledgate =
        Ledgate::spawn(folder, command().args(["run", "--config", "ledgate.toml"]).stderr(writer));
    ledgate.page = log.by_ref().lines().find_map(|line| page_in(&line.unwrap())).unwrap();

    // Each refused reload logs these mistakes.
    let mistakes: String = (0..5).map(|n| format!("{}{n} = 1\n", "x".repeat(200))).collect();
    fs::write(ledgate.path("ledgate.toml"), format!("{HEAD}{mistakes}")).unwrap();
    eventually("lines are dropped", || {
        for _ in 0..50 {
            assert_eq!(ledgate.request("POST /api/v1/reload", &[], "").status, 422);
        }
        (ledgate.metric("ledgate_log_dropped_lines_total")? > 0.0).then_some(())
    });
    fs::write(ledgate.path("ledgate.toml"), &text).unwrap();
    (ledgate, log)
}

#[test]
fn a_full_log_holds_up_neither_a_bus_nor_a_save_nor_the_end() {
    let chip = PwmChip::new();
    let (mut ledgate, _log) = with_a_full_log(&chip.rig());

    fs::remove_file(chip.file("duty_cycle")).unwrap();
    ledgate.send("artnet", &art_dmx(0, &[9, 0]));
    eventually("the bus fails", || (ledgate.get("/healthz").status == 503).then_some(()));
    fs::write(chip.file("duty_cycle"), "0").unwrap();
    chip.light(&ledgate);

    let changed = ledgate.file() + "label = 'Exit'\n";
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], changed).status, 200);
    eventually("it is healthy", || (ledgate.get("/healthz").status == 200).then_some(()));

    assert!(ledgate.stop().success());
    assert_eq!(chip.read("duty_cycle"), "0");
}

#[test]
fn the_log_says_how_many_lines_it_dropped_once_it_is_read_again() {
    let (ledgate, log) = with_a_full_log("");
    let dropped = ledgate.metric("ledgate_log_dropped_lines_total").unwrap();
    let notice = log.lines().map(Result::unwrap).find(|line| line.contains("were dropped"));
    assert!(notice.unwrap().contains(&format!(" {dropped} lines")));
}

#[test]
fn a_second_ledgate_on_the_same_file_is_refused_by_any_name_and_after_a_save() {
    let first = Ledgate::run("");
    let changed = first.file() + "[node]\nname = 'Saved'\n";
    assert_eq!(first.request("PUT /api/v1/config", &[], changed).status, 200);
    let elsewhere = tempfile::tempdir().unwrap();
    let link = elsewhere.path().join("link.toml");
    symlink(first.path("ledgate.toml"), &link).unwrap();
    for path in [first.path("ledgate.toml"), link] {
        let (ok, _, errors) = outcome(command().args(["run", "--config"]).arg(path));
        assert!(!ok && errors.starts_with("another ledgate is running"), "{errors}");
    }

    fs::write(first.path("other.toml"), HEAD).unwrap();
    Ledgate::start(elsewhere, command().args(["run", "--config"]).arg(first.path("other.toml")));
    first.restart();
}

#[test]
fn a_second_ledgate_is_kept_off_a_device_at_start_and_in_a_change() {
    let chip = PwmChip::new();
    let mut first = Ledgate::run(&chip.rig());
    chip.light(&first);
    let second = Ledgate::run("");
    let text = format!("{HEAD}{}", chip.rig_by_link(&second.path("link")));

    fs::write(second.path("third.toml"), &text).unwrap();
    let (ok, report, _) =
        outcome(command().args(["doctor", "--config"]).arg(second.path("third.toml")));
    assert!(!ok && report.contains("another ledgate is using channel 0 of"), "{report}");
    let third = Ledgate::run_file(&text, &[]);
    third.expect_log("another ledgate is using channel 0 of");
    drop(third);

    fs::write(second.path("ledgate.toml"), &text).unwrap();
    assert_eq!(second.request("POST /api/v1/reload", &[], "").status, 200);
    second.expect_log("another ledgate is using channel 0 of");
    assert_eq!(second.get("/healthz").status, 503);
    assert_eq!(chip.read("duty_cycle"), "50000");

    assert!(first.stop().success());
    chip.light(&second);
}

#[test]
fn a_bus_that_moves_to_a_link_to_its_own_device_keeps_its_worker_and_its_light() {
    let chip = PwmChip::new();
    let ledgate = Ledgate::run(&format!("[output]\nrefresh_ms = 0\n{}", chip.rig()));
    chip.expect("enable", "1");
    chip.light(&ledgate);
    // A new worker would count from 0.
    let wait_for_flushes = |count| {
        let flushes = || ledgate.metric("ledgate_flushes_total{bus=\"sign\"}");
        eventually(&format!("{count} flushes"), || (flushes() == Some(count)).then_some(()));
    };
    wait_for_flushes(2.0);

    let moved = ledgate.file().replace(&chip.rig(), &chip.rig_by_link(&ledgate.path("link")));
    fs::write(ledgate.path("ledgate.toml"), moved).unwrap();
    assert_eq!(ledgate.request("POST /api/v1/reload", &[], "").status, 200);
    wait_for_flushes(3.0);
    assert_eq!(chip.read("duty_cycle"), "50000");
}

#[test]
fn a_leaver_is_waited_for_before_the_new_configuration_runs() {
    // The leaver hangs in going dark, which shows whether anything runs meanwhile.
    let leaver = PwmChip::new();
    let newcomer = PwmChip::new();
    let ledgate = Ledgate::run(&leaver.rig());
    leaver.light(&ledgate);
    make_pipe(&leaver.file("duty_cycle"));
    fs::write(ledgate.path("ledgate.toml"), format!("{HEAD}{}", newcomer.rig())).unwrap();
    ledgate.signal(Signal::SIGHUP);
    newcomer.expect("duty_cycle", "50000");
    ledgate.expect_log("a new configuration is running");
    let log = ledgate.log();
    assert!(
        log.split_once("a new configuration").unwrap().0.contains("is stuck, so its chips stay")
    );
}

#[test]
fn two_names_for_one_device_are_a_warning() {
    let chip = PwmChip::new();
    let ledgate = Ledgate::run(&chip.rig());
    let link = ledgate.path("link");
    symlink(chip.path(), &link).unwrap();
    let second = format!("[[bus]]\nname = 'twice'\nkind = 'pwm'\ndevice = {link:?}\n");
    fs::write(ledgate.path("ledgate.toml"), ledgate.file() + &second).unwrap();
    let reply = ledgate.request("POST /api/v1/reload", &[], "");
    assert!(reply.status == 200 && reply.body.contains("by another name"), "{}", reply.body);
    chip.light(&ledgate);
}

/// Puts a pipe in a file's place, so that using it hangs as on a stalled disk.
fn make_pipe(path: &Path) {
    let beside = path.with_extension("pipe");
    mkfifo(&beside, Mode::S_IRWXU).unwrap();
    fs::rename(beside, path).unwrap();
}

/// Waits until ledgate is reading the pipe. It hangs there for as long as the result is kept.
fn hold_reader(path: &Path) -> File {
    let open = || File::options().write(true).custom_flags(nix::libc::O_NONBLOCK).open(path).ok();
    eventually("ledgate reads the file", open)
}

#[test]
fn a_stalled_disk_neither_starves_the_watchdog_nor_keeps_the_lights_on() {
    let chip = PwmChip::new();
    let folder = tempfile::tempdir().unwrap();
    let text = format!("{HEAD}{}", chip.rig());
    fs::write(folder.path().join("ledgate.toml"), &text).unwrap();
    let manager = UnixDatagram::bind(folder.path().join("notify")).unwrap();
    manager.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let (heard, messages) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut message = [0; 256];
        while let Ok(length) = manager.recv(&mut message) {
            drop(heard.send(message[..length].to_vec()));
        }
    });
    // WATCHDOG_PID must be the gateway's own.
    let plain = command();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "WATCHDOG_PID=$$ exec \"$@\" run --config ledgate.toml", "sh"]);
    shell.arg(plain.get_program()).args(plain.get_args());
    shell.env("NOTIFY_SOCKET", folder.path().join("notify")).env("WATCHDOG_USEC", "150000");
    let mut ledgate = Ledgate::start(folder, &mut shell);
    chip.light(&ledgate);

    // The look for a hand edit hangs first, and then a save behind it.
    make_pipe(&ledgate.path("ledgate.toml"));
    let _stall = hold_reader(&ledgate.path("ledgate.toml"));
    let mut save = TcpStream::connect(ledgate.page).unwrap();
    let head = "PUT /api/v1/config HTTP/1.1\r\nHost: localhost\r\nContent-Length";
    write!(save, "{head}: {}\r\n\r\n{text}", text.len()).unwrap();
    messages.try_iter().for_each(drop);
    for _ in 0..5 {
        assert!(messages.recv().unwrap().starts_with(b"WATCHDOG=1"));
    }
    assert_eq!(ledgate.get("/healthz").status, 200);

    assert!(ledgate.stop().success());
    assert_eq!(chip.read("duty_cycle"), "0");
}

/// A gateway that hangs in reading its file for the first time.
fn starting_slowly() -> (Ledgate, File) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ledgate.toml");
    make_pipe(&path);
    let ledgate =
        Ledgate::spawn_logged(folder, command().args(["run", "--config", "ledgate.toml"]));
    (ledgate, hold_reader(&path))
}

#[test]
fn sighup_during_start_up_reloads_once_it_has_started() {
    let (mut ledgate, mut pipe) = starting_slowly();
    fs::write(ledgate.path("edited"), format!("{HEAD}[node]\nname = 'Edited'\n")).unwrap();
    fs::rename(ledgate.path("edited"), ledgate.path("ledgate.toml")).unwrap();
    ledgate.signal(Signal::SIGHUP);
    pipe.write_all(HEAD.as_bytes()).unwrap();
    drop(pipe);
    ledgate.wait_for_page();
    eventually("the edit runs", || (ledgate.status()["name"] == "Edited").then_some(()));
}

#[test]
fn sigterm_ends_a_start_up_that_hangs() {
    let (mut ledgate, _pipe) = starting_slowly();
    assert!(ledgate.stop().success());
}

#[test]
fn a_page_port_that_is_taken_is_named_and_tried_again_while_the_rig_runs() {
    let chip = PwmChip::new();
    // An address of its own, so that no other test takes the port once it is free.
    let holder = std::net::TcpListener::bind("127.13.0.1:0").unwrap();
    let page = holder.local_addr().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let head = HEAD.replacen("127.0.0.1:0", &page.to_string(), 1);
    fs::write(folder.path().join("ledgate.toml"), head + &chip.rig()).unwrap();
    let mut ledgate =
        Ledgate::spawn_logged(folder, command().args(["run", "--config", "ledgate.toml"]));
    ledgate.expect_log(&format!("cannot serve the page on {page}"));

    let log = ledgate.log();
    let art_net = log.split_once("receiving Art-Net on ").unwrap().1.lines().next().unwrap();
    let desk = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    desk.send_to(&art_dmx(0, &[255, 0]), art_net).unwrap();
    chip.expect("duty_cycle", "50000");

    // The doctor must see the show without its page, and keep off its ports.
    let (_, report, _) =
        outcome(command().args(["doctor", "--config"]).arg(ledgate.path("ledgate.toml")));
    assert!(report.contains("cannot serve the page") && !report.contains("received"), "{report}");

    drop(holder);
    ledgate.wait_for_page();
    assert_eq!(ledgate.page, page);
    assert_eq!(ledgate.get("/healthz").status, 200);
}
