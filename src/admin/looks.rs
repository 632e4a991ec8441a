//! The routes that list, make, preview and remove looks.

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::caller::Caller;
use super::changes::{ChangeQuery, IfMatch, Refusals, accepted};
use super::shows::refuse_if_used;
use super::{AdminState, ApiError};
use crate::config::Config;
use crate::config::player::look::{Fixtures, Look, check_name};
use crate::control::store::{Author, Changed, Refused};
use crate::model::words::Quoted;
use crate::player::looks::{self, LookFixture};

#[derive(Serialize, ToSchema)]
pub struct LookSummary {
    name: String,
    fade_ms: u64,
}

/// The looks, in the order of the file. The staff password opens this.
#[utoipa::path(get, path = "/api/v1/looks", security(("password" = [])), responses(
    (status = 200, description = "The looks", body = Vec<LookSummary>),
))]
pub async fn list(admin: AdminState) -> Json<Vec<LookSummary>> {
    let running = admin.gateway.frames.running();
    let mut summaries = Vec::new();
    for look in &running.config.player.looks {
        summaries
            .push(LookSummary { name: look.name.clone(), fade_ms: look.fade.as_millis() as u64 });
    }
    Json(summaries)
}

fn find<'a>(config: &'a Config, name: &str) -> Result<&'a Look, ApiError> {
    let missing =
        || ApiError::new(StatusCode::NOT_FOUND, format!("there is no look {}", Quoted(name)));
    config.player.look(name).map(AsRef::as_ref).ok_or_else(missing)
}

/// The first pixel of each fixture that a look lights.
#[utoipa::path(get, path = "/api/v1/looks/{name}", params(("name" = String, Path)), security(("password" = [])), responses(
    (status = 200, description = "The fixtures", body = Vec<LookFixture>),
    (status = 404, description = "No such look", body = ApiError),
))]
pub async fn get(
    admin: AdminState,
    Path(name): Path<String>,
) -> Result<Json<Vec<LookFixture>>, ApiError> {
    let config = &admin.gateway.frames.running().config;
    Ok(Json(looks::describe(find(config, &name)?, config)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LookRequest {
    /// A look that has this name already is replaced.
    name: String,
    fade_ms: Option<u32>,
    /// Without these and `from`, the look is what shows now.
    fixtures: Option<Vec<LookFixture>>,
    /// A look that gives the fixtures which are not listed. Without it they are dark.
    from: Option<String>,
}

fn made_of(
    from: Option<&str>,
    given: &[LookFixture],
    admin: &AdminState,
) -> Result<Fixtures, ApiError> {
    let config = &admin.gateway.frames.running().config;
    let base = from.map(|name| find(config, name)).transpose()?;
    let base = base.map(|look| look.fixtures.clone()).unwrap_or_default();
    looks::from_levels(base, given, config).map_err(ApiError::invalid)
}

/// Saves a look: what shows now, or the levels that are given.
#[utoipa::path(post, path = "/api/v1/looks", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = LookRequest,
    responses(
        (status = 200, description = "Saved", body = Changed),
        (status = 404, description = "There is no look to start from", body = ApiError),
        Refusals,
    ),
)]
pub async fn save(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    Json(LookRequest { name, fade_ms, fixtures, from }): Json<LookRequest>,
) -> Result<impl IntoResponse, ApiError> {
    let gateway = &admin.gateway;
    check_name(&name).map_err(ApiError::invalid)?;
    let is_recording = gateway.player.recorder.status().is_some_and(|show| show.name == name);
    if gateway.player.shows.get(&name).is_some() || is_recording {
        let why = format!("a show is named {} already: choose another name", Quoted(&name));
        return Err(ApiError::new(StatusCode::CONFLICT, why));
    }
    let fixtures = if fixtures.is_none() && from.is_none() {
        looks::from_snapshot(&*gateway.frames.snapshot().await).map_err(ApiError::invalid)?
    } else {
        made_of(from.as_deref(), &fixtures.unwrap_or_default(), &admin)?
    };
    let conditions = caller.conditions(Author::Person, query.dry_run);
    let put = move |setup: &mut _| looks::put(setup, &name, fade_ms, &fixtures);
    Ok(accepted(gateway.store.change_setup(conditions, put).await?))
}

/// Removes a look that no period or trigger plays.
#[utoipa::path(delete, path = "/api/v1/looks/{name}", params(("name" = String, Path), ChangeQuery, IfMatch), security(("password" = [])),
    responses(
        (status = 200, description = "Saved", body = Changed),
        (status = 404, description = "No such look", body = ApiError),
        Refusals,
    ),
)]
pub async fn remove(
    admin: AdminState,
    Path(name): Path<String>,
    query: Query<ChangeQuery>,
    caller: Caller,
) -> Result<impl IntoResponse, ApiError> {
    find(&admin.gateway.frames.running().config, &name)?;
    refuse_if_used(&admin, &name)?;
    let conditions = caller.conditions(Author::Person, query.dry_run);
    let remove = move |setup: &mut _| looks::remove(setup, &name);
    Ok(accepted(admin.gateway.store.change_setup(conditions, remove).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PreviewRequest {
    fixtures: Vec<LookFixture>,
    /// As for saving a look.
    from: Option<String>,
}

/// Plays a look that is not saved, for two minutes. A live source still wins.
#[utoipa::path(put, path = "/api/v1/preview", params(ChangeQuery), security(("password" = [])), request_body = PreviewRequest, responses(
    (status = 204, description = "It plays"),
    (status = 404, description = "There is no look to start from", body = ApiError),
    (status = 503, description = "A write to the bus has not returned", body = ApiError),
))]
pub async fn preview(
    admin: AdminState,
    query: Query<ChangeQuery>,
    Json(request): Json<PreviewRequest>,
) -> Result<StatusCode, ApiError> {
    let fixtures = made_of(request.from.as_deref(), &request.fixtures, &admin)?;
    if !query.dry_run {
        admin.gateway.frames.ping().await.map_err(Refused::Stalled)?;
        admin.gateway.player.preview(Some(Look { fixtures, ..Look::default() }));
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Ends the preview.
#[utoipa::path(delete, path = "/api/v1/preview", params(ChangeQuery), security(("password" = [])),
    responses((status = 204, description = "No preview plays")),
)]
pub async fn end_preview(admin: AdminState, query: Query<ChangeQuery>) -> StatusCode {
    if !query.dry_run {
        admin.gateway.player.preview(None);
    }
    StatusCode::NO_CONTENT
}
