//! Pushes live data to open pages. One task makes each message, for all of the pages. A slow page
//! misses messages, and does not slow the others.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use serde::Serialize;
use tokio::sync::{Notify, watch};

use super::{AdminState, ApiError};
use crate::observe::Observer;

const MAX_STREAMS: usize = 32;
const LEVELS_EVERY: Duration = Duration::from_millis(50);
const STATUS_EVERY: Duration = Duration::from_millis(500);
/// A large rig's messages come less often, so that a stream of each kind stays below this.
const BYTES_PER_SECOND: f64 = 500_000.0;

/// The newest JSON of each kind of event, or nothing while no page is open.
#[derive(Default)]
pub struct Live {
    status: watch::Sender<String>,
    levels: watch::Sender<String>,
    joined: Notify,
}

fn to_json(data: &impl Serialize) -> String {
    serde_json::to_string(data).unwrap_or_default()
}

fn pause_after(message: &str, least: Duration) -> Duration {
    least.max(Duration::from_secs_f64(message.len() as f64 / BYTES_PER_SECOND))
}

impl Live {
    /// Does nothing while no page is open.
    pub async fn publish(&self, observer: &Observer) {
        let mut status_at = Instant::now();
        loop {
            if self.status.receiver_count() == 0 {
                self.status.send_replace(String::new());
                self.levels.send_replace(String::new());
                self.joined.notified().await;
                status_at = Instant::now();
            }
            if status_at <= Instant::now() {
                let status = to_json(&observer.status(false).await);
                status_at = Instant::now() + pause_after(&status, STATUS_EVERY);
                self.status.send_replace(status);
            }
            let levels = to_json(&observer.live_levels().await);
            let pause = pause_after(&levels, LEVELS_EVERY);
            if *self.levels.borrow() != levels {
                self.levels.send_replace(levels);
            }
            tokio::time::sleep(pause).await;
        }
    }
}

/// One page's subscription to both kinds of event.
struct Subscription {
    status: watch::Receiver<String>,
    levels: watch::Receiver<String>,
}

impl Subscription {
    /// A new subscription starts with the messages that other pages have already been sent.
    fn new(live: &Live) -> Self {
        let subscribe = |sender: &watch::Sender<String>| {
            let mut receiver = sender.subscribe();
            if !receiver.borrow().is_empty() {
                receiver.mark_changed();
            }
            receiver
        };
        Self { status: subscribe(&live.status), levels: subscribe(&live.levels) }
    }

    async fn next(&mut self) -> Option<Event> {
        let (name, receiver) = tokio::select! {
            biased;
            Ok(()) = self.status.changed() => ("status", &mut self.status),
            Ok(()) = self.levels.changed() => ("levels", &mut self.levels),
            else => return None,
        };
        Some(Event::default().event(name).data(&*receiver.borrow_and_update()))
    }
}

/// Live data, as server-sent events.
///
/// `status` events carry a `Status` without levels, twice a second. `levels` events carry a
/// `LiveLevels` when any level has changed, up to 20 times a second.
#[utoipa::path(get, path = "/api/v1/live", responses(
    (status = 200, description = "The stream", content_type = "text/event-stream", body = String),
    (status = 503, description = "Too many streams are open", body = ApiError),
))]
pub async fn stream(admin: AdminState) -> Result<impl IntoResponse, ApiError> {
    let live = &admin.live;
    if live.status.receiver_count() >= MAX_STREAMS {
        return Err(ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "too many pages are open: close one",
        ));
    }
    let subscription = Subscription::new(live);
    live.joined.notify_one();
    let events = futures_util::stream::unfold(subscription, async |mut subscription| {
        let event = subscription.next().await?;
        Some((Ok::<_, Infallible>(event), subscription))
    });
    // The header asks a proxy in front not to hold the events back.
    Ok(([("x-accel-buffering", "no")], Sse::new(events)))
}
