//! The routes that only read.

use axum::extract::Query;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::server::Peer;
use super::shared_answers::JsonBytes;
use super::{AdminState, ApiError};
use crate::engine::snapshot::Snapshot;
use crate::gateway::Gateway;
use crate::hardware::bus::{Board, HostDevice};
use crate::model::setting::Value;
use crate::observe::status::Status;
use crate::observe::trace::{self, Trace};

/// Whether every bus and chip works, the rig runs from its file, and the player can play.
#[utoipa::path(get, path = "/healthz", responses(
    (status = 200, description = "The word ok", body = String),
    (status = 503, description = "One line for each fault, with its remedy", body = String),
))]
pub async fn health(admin: AdminState) -> (StatusCode, String) {
    let faults = admin.gateway.observer.faults(&admin.gateway.frames.running());
    if faults.is_empty() {
        return (StatusCode::OK, "ok\n".to_owned());
    }
    let lines = faults.iter().map(|fault| format!("{fault}\n"));
    (StatusCode::SERVICE_UNAVAILABLE, lines.collect())
}

/// The Prometheus metrics.
#[utoipa::path(
    get,
    path = "/metrics",
    responses((status = 200, description = "Text format", body = String)),
)]
pub async fn metrics(admin: AdminState) -> impl IntoResponse {
    let Gateway { frames, observer, metrics, .. } = &*admin.gateway;
    let render = |snapshot: &Snapshot| {
        metrics.render(&observer.status_of(snapshot, false), &frames.running()).into()
    };
    let text = admin.answers.metrics.get(frames, render).await;
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct StatusQuery {
    /// False leaves out the levels of universes and chips.
    levels: Option<bool>,
}

/// The state of every input, universe, bus and chip.
#[utoipa::path(get, path = "/api/v1/status", params(StatusQuery), responses(
    (status = 200, description = "The status", body = Status),
))]
pub async fn status(admin: AdminState, query: Query<StatusQuery>) -> JsonBytes {
    let Gateway { frames, observer, .. } = &*admin.gateway;
    let with_levels = query.levels.unwrap_or(true);
    let answers = &admin.answers;
    let answer = if with_levels { &answers.status_with_levels } else { &answers.status };
    answer.get(frames, |snapshot| JsonBytes::of(&observer.status_of(snapshot, with_levels))).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TraceQuery {
    /// Give this and `channel`, or else `fixture`.
    chip: Option<String>,
    /// A number from 1, or a name such as G3.
    channel: Option<String>,
    /// A fixture's number.
    fixture: Option<u32>,
    /// The fixture's pixel, from 1 in the console's order; by default the first.
    pixel: Option<usize>,
    /// The pixel's emitter, as a letter; by default the first.
    emitter: Option<char>,
}

/// One channel's way from the console to the chip, and where it breaks.
#[utoipa::path(get, path = "/api/v1/trace", params(TraceQuery), security(("password" = [])), responses(
    (status = 200, description = "The way", body = Trace),
    (status = 404, description = "No such chip, channel or fixture", body = ApiError),
))]
pub async fn trace(
    admin: AdminState,
    Query(query): Query<TraceQuery>,
) -> Result<Json<Trace>, ApiError> {
    let snapshot = admin.gateway.frames.snapshot().await;
    let not_found = |error: String| ApiError::new(StatusCode::NOT_FOUND, error);
    let (chip, channel) = match (query.chip, query.channel, query.fixture) {
        (Some(chip), Some(channel), None) => (chip, Value::Text(channel)),
        (None, None, Some(number)) => {
            let config = &snapshot.running.config;
            let pixel = query.pixel.unwrap_or(1);
            trace::find_emitter(config, number, pixel, query.emitter).map_err(not_found)?
        }
        _ => {
            let remedy = "give a chip and a channel, or else a fixture";
            return Err(ApiError::new(StatusCode::BAD_REQUEST, remedy));
        }
    };
    trace::trace(&snapshot, &admin.gateway.player.status(), &chip, &channel)
        .map(Json)
        .map_err(not_found)
}

/// The bus devices that the host has, apart from its boot flash.
#[utoipa::path(get, path = "/api/v1/devices", security(("password" = [])), responses(
    (status = 200, description = "The devices", body = Vec<HostDevice>),
))]
pub async fn devices() -> Json<Vec<HostDevice>> {
    Json(Board::here().devices())
}

#[derive(Serialize, ToSchema)]
pub struct AccessStatus {
    password_needed: bool,
    /// This request could read and change the configuration.
    allowed: bool,
}

/// Whether a password is needed, and whether the one sent is right.
#[utoipa::path(get, path = "/api/v1/access", security((), ("password" = [])), responses(
    (status = 200, description = "No password was sent, or the right one", body = AccessStatus),
    (status = 401, description = "The password is wrong", body = ApiError),
    (status = 429, description = "Too many wrong passwords", body = ApiError),
))]
pub async fn access(
    admin: AdminState,
    peer: Extension<Peer>,
    headers: HeaderMap,
) -> Result<Json<AccessStatus>, ApiError> {
    let password_needed = admin.gateway.password.is_needed();
    let allowed = !password_needed || headers.contains_key(header::AUTHORIZATION);
    if allowed {
        admin.access.check(admin.gateway.password.login(), None, &headers, peer.from).await?;
    }
    Ok(Json(AccessStatus { password_needed, allowed }))
}
