//! The scheduling priority of a thread on the frame path.

use std::fmt::Display;

use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy,
};

/// The real-time priority that a thread has last asked for. Each thread keeps its own.
#[derive(Default)]
pub struct Priority(Option<u8>);

impl Priority {
    /// Tries the priority on a thread that ends at once.
    pub fn is_permitted(priority: u8) -> bool {
        let trial = std::thread::spawn(move || apply(Some(priority)).is_ok());
        trial.join().unwrap_or(false)
    }

    /// Applies to the calling thread, which a warning calls `thread`. `None` is normal priority.
    pub fn set(&mut self, wanted: Option<u8>, thread: impl Display) {
        if self.0 == wanted {
            return;
        }
        self.0 = wanted;
        if let (Err(error), Some(priority)) = (apply(wanted), wanted) {
            tracing::warn!(
                "real-time priority {priority} is not permitted ({error}), so {thread} runs at \
                 normal priority: set LimitRTPRIO={priority} in the systemd unit, or run the \
                 container with --ulimit rtprio={priority}"
            );
        }
    }
}

fn apply(priority: Option<u8>) -> Result<(), thread_priority::Error> {
    let (value, policy) = match priority.and_then(|priority| priority.try_into().ok()) {
        Some(value) => (value, ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo)),
        // On the crate's scale, this is a niceness of 0.
        None => (
            48.try_into().unwrap_or_default(),
            ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Other),
        ),
    };
    let thread = thread_priority::thread_native_id();
    let value = ThreadPriority::Crossplatform(value);
    thread_priority::set_thread_priority_and_policy(thread, value, policy)
}
