//! The routes that look back: what has happened, the kept versions, and undo.

use axum::Json;
use axum::extract::Query;
use axum::response::IntoResponse;
use serde::Deserialize;
use utoipa::ToSchema;

use super::caller::Caller;
use super::changes::{ChangeQuery, IfMatch, Refusals, accepted, etag};
use super::{AdminState, ApiError};
use crate::control::history::HistoryEvent;
use crate::control::store::{Author, Changed, Version};

/// What has happened: sources that came and went, faults, tests, changes and starts.
#[utoipa::path(get, path = "/api/v1/events", security(("password" = [])), responses(
    (status = 200, description = "The oldest first", body = Vec<HistoryEvent>),
))]
pub async fn events(admin: AdminState) -> Json<Vec<HistoryEvent>> {
    admin.gateway.watcher.catch_up().await;
    Json(admin.gateway.history.events())
}

/// The kept versions of the configuration, and what each changed.
#[utoipa::path(get, path = "/api/v1/versions", security(("password" = [])), responses(
    (status = 200, description = "The newest first, with the running one's ETag", body = Vec<Version>),
))]
pub async fn versions(admin: AdminState) -> impl IntoResponse {
    let revision = admin.gateway.store.state().revision;
    (etag(&revision), Json(admin.gateway.store.versions().await))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UndoRequest {
    /// The number of the version to go back to; by default, the one before the running one.
    to: Option<u64>,
}

/// Goes back to a kept version. That makes a new version, so it can be undone too.
#[utoipa::path(post, path = "/api/v1/undo", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = UndoRequest,
    responses((status = 200, description = "Saved and running", body = Changed), Refusals),
)]
pub async fn undo(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    Json(request): Json<UndoRequest>,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(
        admin
            .gateway
            .store
            .undo(request.to, caller.conditions(Author::Undo, query.dry_run))
            .await?,
    ))
}
