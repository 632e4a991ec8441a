//! Runs the real binary on loopback ports that the kernel picks.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Output};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

/// Loopback only, and no multicast groups. It ends in the `[artnet]` table.
pub const HEAD: &str = "version = 1\n[http]\nlisten = \"127.0.0.1:0\"\n[sacn]\nlisten = \
                        \"127.0.0.1:0\"\ninterfaces = []\n[artnet]\nlisten = \"127.0.0.1:0\"\n";

/// One virtual LV52511 named `a`, on the first 24 slots of Art-Net 0 and sACN 1.
pub const ONE_CHIP: &str = r#"
[[universe]]
id = 1
artnet = 0
sacn = 1

[[bus]]
name = "wall"
kind = "spi3"
device = "sim"

[[chip]]
name = "a"
model = "lv52511"
bus = "wall"

[[patch]]
universe = 1
slot = 1
chip = "a"
channel = 1
count = 24
"#;

/// The binary, with none of its variables inherited. Under emulation, `LEDGATE_TEST_RUNNER` is
/// the command that runs it.
pub fn command() -> Command {
    let runner = std::env::var("LEDGATE_TEST_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().chain([env!("CARGO_BIN_EXE_ledgate")]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("LEDGATE_")) {
        command.env_remove(name);
    }
    // Wherever a test's page listens, nothing is announced.
    command.env("LEDGATE_MDNS", "off");
    command
}

/// Whether it succeeded, its standard output, and its standard error.
pub fn outcome(command: &mut Command) -> (bool, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.success(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

/// Waits for something that is bound to happen. The limit only keeps a failure from hanging. It is
/// 60 s, or as many as `TEST_PATIENCE` says.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let patience = std::env::var("TEST_PATIENCE").map_or(60, |seconds| seconds.parse().unwrap());
    let give_up = Instant::now() + Duration::from_secs(patience);
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < give_up, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The page's address, as a log gives it.
pub fn page_in(log: &str) -> Option<SocketAddr> {
    log.split_once("page is at http://")?.1.split_once('/')?.0.parse().ok()
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.body))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .filter_map(|line| line.split_once(": "))
            .find(|h| h.0 == name)
            .map(|h| h.1)
    }
}

pub struct Ledgate {
    process: Child,
    pub folder: TempDir,
    pub page: SocketAddr,
}

impl Ledgate {
    /// `ledgate run` on [`HEAD`] followed by `rig`.
    pub fn run(rig: &str) -> Self {
        Self::run_file(&format!("{HEAD}{rig}"), &[])
    }

    pub fn run_file(text: &str, variables: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("ledgate.toml"), text).unwrap();
        Self::start(
            folder,
            command().args(["run", "--config", "ledgate.toml"]).envs(variables.iter().copied()),
        )
    }

    pub fn start(folder: TempDir, command: &mut Command) -> Self {
        let mut ledgate = Self::spawn_logged(folder, command);
        ledgate.wait_for_page();
        ledgate
    }

    /// Does not wait for it to start.
    pub fn spawn_logged(folder: TempDir, command: &mut Command) -> Self {
        let log = File::create(folder.path().join("log")).unwrap();
        Self::spawn(folder, command.stdout(log.try_clone().unwrap()).stderr(log))
    }

    /// Neither waits for it to start, nor keeps its log.
    pub fn spawn(folder: TempDir, command: &mut Command) -> Self {
        let process = command.current_dir(&folder).spawn().unwrap();
        Self { process, folder, page: ([0; 4], 0).into() }
    }

    pub fn wait_for_page(&mut self) {
        self.page = eventually("ledgate starts", || {
            assert!(self.process.try_wait().unwrap().is_none(), "it ended: {}", self.log());
            page_in(&self.log())
        });
    }

    /// Stops it with SIGTERM, and starts it again on the same folder.
    pub fn restart(mut self) -> Self {
        assert!(self.stop().success());
        self.after_power_cut()
    }

    /// Kills it, and starts it again on the same folder.
    pub fn after_power_cut(mut self) -> Self {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
        let folder = std::mem::replace(&mut self.folder, tempfile::tempdir().unwrap());
        Self::start(folder, command().args(["run", "--config", "ledgate.toml"]))
    }

    /// Asks for a restart through the API, and waits for the new run.
    pub fn restart_in_place(&mut self) {
        let logged = self.log().len();
        let reply = self.request("POST /api/v1/restart", &[], "");
        assert_eq!(reply.status, 202, "{}", reply.body);
        self.page = eventually("it runs again", || page_in(&self.log()[logged..]));
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.id() as i32), signal).unwrap();
    }

    pub fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        eventually("ledgate ends", || self.process.try_wait().unwrap())
    }

    /// The most memory that it has held.
    pub fn peak_mib(&self) -> usize {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let kib = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
        kib.parse::<usize>().unwrap() / 1024
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    pub fn file(&self) -> String {
        fs::read_to_string(self.path("ledgate.toml")).unwrap()
    }

    /// `line` is the method and the path.
    pub fn request(&self, line: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Reply {
        let (mut stream, body) = (TcpStream::connect(self.page).unwrap(), body.as_ref());
        let host = (!headers.iter().any(|h| h.starts_with("Host:")))
            .then(|| format!("Host: {}", self.page));
        let headers: String =
            headers.iter().copied().chain(host.as_deref()).flat_map(|h| [h, "\r\n"]).collect();
        let head = format!(
            "{line} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        // A refusal may close the connection before the whole body is sent, or read.
        drop(stream.write_all(&[head.as_bytes(), body].concat()));
        let mut response = Vec::new();
        drop(stream.read_to_end(&mut response));
        let response = String::from_utf8(response).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request(&format!("GET {path}"), &[], "")
    }

    pub fn send_json(&self, line: &str, body: Value) -> Reply {
        self.request(line, &["Content-Type: application/json"], body.to_string())
    }

    pub fn status(&self) -> Value {
        self.get("/api/v1/status").json()
    }

    /// The value of one series, given with its labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics")
            .body
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    /// Where it receives `"artnet"` or `"sacn"`.
    pub fn port(&self, protocol: &str) -> SocketAddr {
        let status = self.status();
        let input =
            status["inputs"].as_array().unwrap().iter().find(|input| input["protocol"] == protocol);
        input.unwrap()["listening"][0].as_str().unwrap().parse().unwrap()
    }

    pub fn send(&self, protocol: &str, packet: &[u8]) {
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(packet, self.port(protocol)).unwrap();
    }

    /// What a virtual chip shows.
    pub fn shown(&self, chip: &str) -> Vec<u16> {
        let status = self.status();
        let mut chips = status["buses"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|bus| bus["chips"].as_array().unwrap());
        serde_json::from_value(chips.find(|c| c["name"] == chip).unwrap()["sim_levels"].clone())
            .unwrap()
    }

    /// Waits until a virtual chip's first outputs show `levels`.
    #[track_caller]
    pub fn expect(&self, chip: &str, levels: &[u16]) {
        eventually(&format!("{chip} shows {levels:?}"), || {
            self.shown(chip).starts_with(levels).then_some(())
        });
    }

    #[track_caller]
    pub fn expect_log(&self, text: &str) {
        eventually(&format!("the log says {text}"), || self.log().contains(text).then_some(()));
    }
}

impl Drop for Ledgate {
    fn drop(&mut self) {
        drop(self.process.kill());
        drop(self.process.wait());
        if std::thread::panicking() {
            eprintln!(
                "ledgate's log:\n{}",
                fs::read_to_string(self.path("log")).unwrap_or_default()
            );
        }
    }
}
