//! Bounds the memory that request bodies and answers take. Large bodies take turns. A small body
//! never waits, so that no upload can keep a blackout from being ended.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use futures_util::StreamExt;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use tokio::time::timeout;

use super::openapi::LayerRefusal;
use super::shared_answers::Kept;
use super::{AdminState, ApiError};
use crate::host::tasks::to_the_end;
use crate::model::text::{MAX_BYTES, TOO_LARGE};

/// Every connection may hold this much of a body without a turn.
const SMALL_BYTES: usize = 64 << 10;
const LARGE_UPLOADS: usize = 4;
/// An upload that sends nothing for this long loses its turn.
pub const STALL_TIMEOUT: Duration = Duration::from_secs(15);
/// The time limit for a whole body, including its wait for a turn.
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(60);
/// The limit on all the large answers that clients have not yet read.
const UNSENT_BYTES: usize = 64 << 20;

pub const ANSWER_REFUSALS: &[LayerRefusal] =
    &[(StatusCode::SERVICE_UNAVAILABLE, "Too many large answers are still being sent")];
pub const UPLOAD_REFUSALS: &[LayerRefusal] = &[
    (StatusCode::BAD_REQUEST, "The request cannot be read"),
    (StatusCode::REQUEST_TIMEOUT, "The body took too long to arrive"),
    (StatusCode::PAYLOAD_TOO_LARGE, "The body is larger than 4 MiB"),
];

pub struct Bodies {
    upload_turns: Semaphore,
    configuration_turn: Arc<Mutex<()>>,
    unsent_bytes: Arc<Semaphore>,
}

impl Default for Bodies {
    fn default() -> Self {
        Self {
            upload_turns: Semaphore::new(LARGE_UPLOADS),
            configuration_turn: Arc::default(),
            unsent_bytes: Arc::new(Semaphore::new(UNSENT_BYTES)),
        }
    }
}

/// A whole body, and the turn that it holds if it is large.
struct Upload<'a> {
    bytes: Vec<u8>,
    turn: Option<SemaphorePermit<'a>>,
}

fn too_slow() -> ApiError {
    let error = "the request took too long to arrive, and nothing was changed: send it again";
    ApiError::new(StatusCode::REQUEST_TIMEOUT, error)
}

impl Bodies {
    async fn receive(&self, body: Body) -> Result<Upload<'_>, ApiError> {
        let mut upload = Upload { bytes: Vec::new(), turn: None };
        let mut chunks = body.into_data_stream();
        while let Some(chunk) = timeout(STALL_TIMEOUT, chunks.next()).await.or(Err(too_slow()))? {
            let chunk = chunk.map_err(|error| {
                ApiError::new(StatusCode::BAD_REQUEST, format!("the body broke off: {error}"))
            })?;
            let length = upload.bytes.len() + chunk.len();
            if length > MAX_BYTES {
                let error = format!("the request was refused: {TOO_LARGE}");
                return Err(ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, error));
            }
            if length > SMALL_BYTES && upload.turn.is_none() {
                upload.turn = self.upload_turns.acquire().await.ok();
            }
            upload.bytes.extend_from_slice(&chunk);
        }
        Ok(upload)
    }
}

/// Receives the whole body before the route runs.
pub async fn receive_first(
    admin: AdminState,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let (head, body) = request.into_parts();
    let upload =
        timeout(UPLOAD_TIMEOUT, admin.bodies.receive(body)).await.or(Err(too_slow()))??;
    let response = next.run(Request::from_parts(head, upload.bytes.into())).await;
    drop(upload.turn);
    Ok(response)
}

/// Runs one request at a time, because a configuration takes many times the size of its text while
/// it is worked on. A read is dropped if its client goes away. A change goes on, and keeps its turn.
pub async fn one_at_a_time(admin: AdminState, request: Request, next: Next) -> Response {
    let turn = admin.bodies.configuration_turn.clone().lock_owned().await;
    let is_read = request.method() == Method::GET;
    let answer = async move {
        let response = next.run(request).await;
        drop(turn);
        response
    };
    if is_read { answer.await } else { to_the_end(answer).await }
}

/// An answer, which counts against [`UNSENT_BYTES`] until its connection lets go of it.
struct Unsent {
    bytes: Bytes,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Keeps clients that ask for large answers and never read them from filling the memory. The answer
/// to a change is always sent, since the change has been made.
pub async fn limit_unsent(
    admin: AdminState,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let is_read = request.method() == Method::GET;
    let response = next.run(request).await;
    let length = response.body().size_hint().exact().unwrap_or(0) as usize;
    let is_kept = response.extensions().get::<Kept>().is_some();
    if !is_read || is_kept || length <= SMALL_BYTES {
        return Ok(response);
    }
    let share = length.min(UNSENT_BYTES) as u32;
    let Ok(room) = admin.bodies.unsent_bytes.clone().try_acquire_many_owned(share) else {
        let error = "other clients have not yet taken their answers: try again in a moment";
        return Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error));
    };
    let (head, body) = response.into_parts();
    let bytes = axum::body::to_bytes(body, length).await.unwrap_or_default();
    Ok(Response::from_parts(head, Bytes::from_owner(Unsent { bytes, _room: room }).into()))
}
