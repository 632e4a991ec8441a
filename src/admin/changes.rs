//! The routes that read and change the configuration.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::Query;
use axum::http::{HeaderName, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, IntoResponses, ToSchema};

use super::caller::Caller;
use super::{AdminState, ApiError};
use crate::config::csv::{self, Sheet};
use crate::config::file::ConfigText;
use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::config::{Problems, edit};
use crate::control::scene;
use crate::control::store::{Author, Changed, Refused};
use crate::gateway::Gateway;
use crate::host::tasks::blocking;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct ChangeQuery {
    /// Check the change, and neither save nor apply it.
    #[serde(default)]
    pub dry_run: bool,
}

/// `dry_run`, for a route that ignores unknown parameters.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DryRun {
    /// Check the request, and do nothing.
    #[serde(default)]
    pub dry_run: bool,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code, reason = "it is here for the OpenAPI document")]
pub struct IfMatch {
    /// The ETag of the configuration that the change is based on.
    #[param(rename = "If-Match")]
    if_match: Option<String>,
}

#[derive(IntoResponses)]
#[expect(dead_code, reason = "it is here for the OpenAPI document")]
pub enum Refusals {
    /// The file has been edited by hand, or cannot be read.
    #[response(status = 409)]
    Edited(ApiError),
    /// If-Match names another revision.
    #[response(status = 412)]
    Stale(ApiError),
    /// The change has mistakes, and nothing was changed.
    #[response(status = 422)]
    Invalid(ApiError),
    /// A thread for a new bus cannot be started, or a write has not returned, and nothing was changed.
    #[response(status = 503)]
    NoThread(ApiError),
    /// The file cannot be saved, and nothing was changed.
    #[response(status = 507)]
    NotSaved(ApiError),
}

pub fn etag(revision: &str) -> [(HeaderName, String); 1] {
    [(header::ETAG, format!("\"{revision}\""))]
}

pub fn accepted(changed: Changed) -> impl IntoResponse {
    (etag(&changed.revision), Json(changed))
}

/// The configuration file's text, which is also its backup.
#[utoipa::path(get, path = "/api/v1/config", security(("password" = [])), responses(
    (status = 200, description = "The text, with an ETag", content_type = "application/toml", body = String),
))]
pub async fn get_config(admin: AdminState) -> impl IntoResponse {
    let source = admin.gateway.store.source().await;
    (
        etag(&source.revision()),
        [(header::CONTENT_TYPE, "application/toml; charset=utf-8")],
        source.text,
    )
}

/// Replaces the configuration.
#[utoipa::path(put, path = "/api/v1/config", params(ChangeQuery, IfMatch), security(("password" = [])),
    request_body(content = String, content_type = "application/toml"),
    responses((status = 200, description = "Saved and running", body = Changed), Refusals),
)]
pub async fn put_config(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    body: Bytes,
) -> Result<impl IntoResponse, ApiError> {
    let conditions = caller.conditions(Author::Person, query.dry_run);
    let replace = move |_: &str| ConfigText::decode(&body);
    Ok(accepted(admin.gateway.store.change(conditions, replace).await?))
}

async fn read_setup(admin: &AdminState) -> Result<(String, Setup), ApiError> {
    let source = admin.gateway.store.source().await;
    Ok((source.revision(), blocking(move || Setup::parse(&source.text)).await?))
}

/// The configuration's tables, as JSON.
#[utoipa::path(get, path = "/api/v1/setup", security(("password" = [])), responses(
    (status = 200, description = "Every table, with an ETag", body = Setup),
    (status = 422, description = "The file has been edited into something unreadable", body = ApiError),
))]
pub async fn get_setup(admin: AdminState) -> Result<impl IntoResponse, ApiError> {
    let (revision, setup) = read_setup(&admin).await?;
    Ok((etag(&revision), Json(setup)))
}

/// Replaces the tables that are given, and keeps the file's comments.
#[utoipa::path(put, path = "/api/v1/setup", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = Setup,
    responses((status = 200, description = "Saved and running", body = Changed), Refusals),
)]
pub async fn put_setup(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    Json(body): Json<Box<RawValue>>,
) -> Result<impl IntoResponse, ApiError> {
    let Json(setup) = blocking(move || Json::<Setup>::from_bytes(body.get().as_bytes())).await?;
    let edit = move |text: &str| edit::apply(text, &setup).map(ConfigText::new);
    let result =
        admin.gateway.store.change(caller.conditions(Author::Person, query.dry_run), edit).await;
    // The lines would be those of a text that the client has never seen.
    let changed = result.map_err(|refused| refused.map_problems(Problems::without_lines))?;
    Ok(accepted(changed))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// Start with a byte-order mark, which Excel needs to read UTF-8.
    #[serde(default)]
    pub bom: bool,
}

/// The patch table as CSV.
#[utoipa::path(get, path = "/api/v1/patch.csv", params(ExportQuery), security(("password" = [])), responses(
    (status = 200, description = "The table, with an ETag", content_type = "text/csv", body = String),
    (status = 422, description = "The file has been edited into something unreadable", body = ApiError),
))]
pub async fn get_csv(
    admin: AdminState,
    query: Query<ExportQuery>,
) -> Result<impl IntoResponse, ApiError> {
    let (revision, setup) = read_setup(&admin).await?;
    let mut text = blocking(move || csv::export(&setup.patch.unwrap_or_default())).await;
    if query.bom {
        text.insert(0, '\u{FEFF}');
    }
    Ok((etag(&revision), [(header::CONTENT_TYPE, "text/csv; charset=utf-8")], text))
}

#[derive(Serialize, ToSchema)]
struct Imported<'a> {
    #[serde(flatten)]
    changed: Changed,
    /// The rows as they were read.
    #[schema(value_type = Vec<std::collections::BTreeMap<String, crate::model::setting::Value>>)]
    rows: &'a [Record],
}

/// Replaces the patch table. A dry run gives a preview.
#[utoipa::path(put, path = "/api/v1/patch.csv", params(ChangeQuery, IfMatch), security(("password" = [])),
    request_body(content = String, content_type = "text/csv"),
    responses((status = 200, description = "Saved and running", body = Imported), Refusals),
)]
pub async fn put_csv(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    body: Bytes,
) -> Result<impl IntoResponse, ApiError> {
    let sheet = Arc::new(blocking(move || Sheet::read(&body)).await?);
    let shared_sheet = sheet.clone();
    let import = move |text: &str| shared_sheet.apply(text).map(ConfigText::new);
    let result =
        admin.gateway.store.change(caller.conditions(Author::Import, query.dry_run), import).await;
    let mut changed = result
        .map_err(|refused: Refused| refused.map_problems(|problems| sheet.locate(problems)))?;
    changed.warnings.extend(sheet.warnings.iter().cloned());
    Ok((etag(&changed.revision), Json(Imported { changed, rows: &sheet.rows })).into_response())
}

/// Reads the file again, as SIGHUP does.
#[utoipa::path(post, path = "/api/v1/reload", params(DryRun, IfMatch), security(("password" = [])),
    responses((status = 200, description = "The file is running", body = Changed), Refusals),
)]
pub async fn reload(
    admin: AdminState,
    query: Query<DryRun>,
    caller: Caller,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(admin.gateway.store.reload(caller.conditions(Author::File, query.dry_run)).await?))
}

/// Saves the running configuration in place of a file that is missing, damaged or edited.
///
/// What the file held is kept beside it, as `FILE.refused`.
#[utoipa::path(post, path = "/api/v1/rewrite", params(ChangeQuery), security(("password" = [])), responses(
    (status = 200, description = "The file says what is running", body = Changed),
    (status = 507, description = "The file cannot be saved", body = ApiError),
))]
pub async fn rewrite(
    admin: AdminState,
    query: Query<ChangeQuery>,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(admin.gateway.store.rewrite(query.dry_run).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SceneRequest {
    /// The ids of the universes to record; by default, all that have levels.
    universes: Option<Vec<u32>>,
    /// Set their `on_loss` to `scene` too.
    #[serde(default)]
    use_on_loss: bool,
}

/// Saves the levels that the console is sending as the loss scene.
#[utoipa::path(post, path = "/api/v1/scene", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = SceneRequest,
    responses((status = 200, description = "Saved", body = Changed), Refusals),
)]
pub async fn record_scene(
    admin: AdminState,
    query: Query<ChangeQuery>,
    caller: Caller,
    Json(request): Json<SceneRequest>,
) -> Result<impl IntoResponse, ApiError> {
    let Gateway { frames, store, .. } = &*admin.gateway;
    let SceneRequest { universes, use_on_loss } = request;
    let conditions = caller.conditions(Author::Person, query.dry_run);
    Ok(accepted(scene::record(frames, store, universes, use_on_loss, conditions).await?))
}
