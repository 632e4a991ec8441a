//! Answers that are made once for many clients. Anyone on the network may ask for them, so their
//! cost must not grow with the number of requests.

use std::sync::{Arc, PoisonError, Weak};
use std::time::Instant;

use axum::body::Bytes;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::config::Config;
use crate::engine::frames::Frames;
use crate::engine::snapshot::Snapshot;
use crate::host::tasks::blocking;

/// After making an answer, the admin thread does not make that answer again for this many times as
/// long as it took.
const REST_FACTOR: u32 = 4;

/// JSON that has been written already.
#[derive(Clone)]
pub struct JsonBytes(Bytes);

/// Marks a response whose bytes are kept anyway, so that it takes no memory of its own.
#[derive(Clone, Copy)]
pub struct Kept;

impl JsonBytes {
    pub fn of(value: &impl Serialize) -> Self {
        Self(serde_json::to_vec(value).unwrap_or_default().into_boxed_slice().into())
    }
}

impl IntoResponse for JsonBytes {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

/// An answer that depends on the configuration alone.
#[derive(Default, Clone)]
pub struct PerConfiguration(Arc<std::sync::Mutex<Option<MadeFor>>>);

struct MadeFor {
    config: Weak<Config>,
    answer: JsonBytes,
}

impl PerConfiguration {
    pub async fn get(&self, config: Arc<Config>, make: fn(&Config) -> JsonBytes) -> JsonBytes {
        if let Some(answer) = self.made_for(&config) {
            return answer;
        }
        let kept = self.clone();
        // The thread for slow work stores the answer itself, since this client may have gone by
        // then. The requests that wait behind this one find it there.
        blocking(move || {
            let answer = kept.made_for(&config).unwrap_or_else(|| make(&config));
            let entry = MadeFor { config: Arc::downgrade(&config), answer: answer.clone() };
            *kept.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(entry);
            answer
        })
        .await
    }

    fn made_for(&self, config: &Arc<Config>) -> Option<JsonBytes> {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let made = kept.as_ref()?;
        (made.config.as_ptr() == Arc::as_ptr(config)).then(|| made.answer.clone())
    }
}

/// An answer that depends on the moment. It is never older than its request, and all who have asked
/// by the time that it is begun share it.
pub struct Paced<T>(tokio::sync::Mutex<Option<Made<T>>>);

struct Made<T> {
    answer: T,
    begun_at: Instant,
    rest_until: Instant,
}

impl<T> Default for Paced<T> {
    fn default() -> Self {
        Self(None.into())
    }
}

impl<T: Clone> Paced<T> {
    pub async fn get(&self, frames: &Frames, make: impl FnOnce(&Snapshot) -> T) -> T {
        let asked_at = Instant::now();
        let mut last = self.0.lock().await;
        if let Some(last) = &*last {
            if last.begun_at > asked_at {
                return last.answer.clone();
            }
            if last.rest_until > Instant::now() {
                tokio::time::sleep_until(last.rest_until.into()).await;
            }
        }
        let begun_at = Instant::now();
        let snapshot = frames.snapshot().await;
        let work_began_at = Instant::now();
        let answer = make(&snapshot);
        let rest_until = Instant::now() + work_began_at.elapsed() * REST_FACTOR;
        *last = Some(Made { answer: answer.clone(), begun_at, rest_until });
        answer
    }
}

#[derive(Default)]
pub struct SharedAnswers {
    pub document: std::sync::OnceLock<JsonBytes>,
    pub catalog: std::sync::OnceLock<JsonBytes>,
    pub fixtures: PerConfiguration,
    pub status: Paced<JsonBytes>,
    pub status_with_levels: Paced<JsonBytes>,
    pub metrics: Paced<Bytes>,
}
