//! Fills the history by comparing the status with that of a moment ago, so that neither the frame
//! thread nor a bus's worker does anything for it.

mod faults;
mod sources;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use self::faults::Faults;
use self::sources::Senders;
use super::Observer;
use super::status::Status;
use crate::control::history::{EventKind, History, Level};
use crate::engine::patterns::request::TestStatus;
use crate::engine::patterns::{Owner, Subject};
use crate::model::words::Quoted;

/// A source outlives its last packet by at least 2.5 s, unless it says goodbye.
const CHECK_EVERY: Duration = Duration::from_secs(1);

pub struct Watcher {
    observer: Arc<Observer>,
    history: Arc<History>,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    senders: Senders,
    faults: Faults,
    test: Option<String>,
    notices: Vec<String>,
    file_differs: bool,
}

fn test_title(test: &TestStatus) -> String {
    let pattern = format!("{:?}", test.pattern).to_lowercase();
    let Subject { bus, chip, channel, fixtures } = &test.subject;
    let target = match (chip, channel, bus, &fixtures[..]) {
        (.., [only]) => format!("fixture {only}"),
        (.., [_, _, ..]) => format!("{} fixtures", fixtures.len()),
        (Some(chip), Some(channel), ..) => format!("{channel} of chip {}", Quoted(chip)),
        (Some(chip), ..) => format!("chip {}", Quoted(chip)),
        (_, _, Some(bus), _) => format!("bus {}", Quoted(bus)),
        _ => "the whole rig".to_owned(),
    };
    let owner = match test.owner {
        Owner::Person => "",
        Owner::Identify => ", by a console's RDM",
        Owner::Locate => ", by a console's Locate",
    };
    format!("{pattern} on {target}{owner}")
}

impl Seen {
    fn compare(&mut self, status: Status, history: &History) {
        self.senders.compare(&status.universes, history);
        self.faults.compare(&status, history);

        let test = status.test.as_ref().map(test_title);
        if test != self.test {
            let message = match &test {
                Some(title) => format!("A test overrides the console: {title}"),
                None => "The test has ended".to_owned(),
            };
            history.record(EventKind::Test, Level::Info, &message);
        }
        self.test = test;

        for notice in status.notices.iter().filter(|notice| !self.notices.contains(notice)) {
            history.record_about(notice, EventKind::Gateway, Level::Warning, notice);
        }
        self.notices = status.notices;

        if status.config.file_differs && !self.file_differs {
            let message = "The file has been edited by hand, and is not running yet";
            history.record(EventKind::Change, Level::Warning, message);
        }
        self.file_differs = status.config.file_differs;
    }
}

impl Watcher {
    pub fn new(observer: Arc<Observer>, history: Arc<History>) -> Self {
        Self { observer, history, seen: Mutex::default() }
    }

    /// Brings the history up to this moment.
    pub async fn catch_up(&self) {
        // The lock is held while the status is read, so that an older status never follows a newer
        // one.
        let mut seen = self.seen.lock().await;
        seen.compare(self.observer.status(false).await, &self.history);
    }

    pub async fn run(self: Arc<Self>) {
        loop {
            self.catch_up().await;
            tokio::time::sleep(CHECK_EVERY).await;
        }
    }
}
