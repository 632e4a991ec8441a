//! The routes that read and change the configuration, and those that run tests.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::Query;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, IntoResponses, ToSchema};

use super::{ApiError, Shared};
use crate::config::csv::{self, Sheet};
use crate::config::edit;
use crate::config::file::ConfigText;
use crate::config::setup::{Record, Setup};
use crate::gateway::scene;
use crate::gateway::store::{Changed, Conditions, Refused, blocking};
use crate::gateway::testing::{self, TestRequest, TestStatus};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct ChangeQuery {
    /// Check the change, and neither save nor apply it.
    #[serde(default)]
    dry_run: bool,
}

/// The same for a route that lets other parameters pass.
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
struct IfMatch {
    /// The ETag of the configuration that the change is based on.
    #[param(rename = "If-Match")]
    if_match: Option<String>,
}

#[derive(IntoResponses)]
#[expect(dead_code, reason = "it is here for the OpenAPI document")]
enum Refusals {
    /// The file has been edited by hand, or cannot be read.
    #[response(status = 409)]
    Edited(ApiError),
    /// If-Match names another revision.
    #[response(status = 412)]
    Stale(ApiError),
    /// The change has mistakes, and nothing was changed.
    #[response(status = 422)]
    Invalid(ApiError),
    /// A thread for a new bus cannot be started, and nothing was changed.
    #[response(status = 503)]
    NoThread(ApiError),
    /// The file cannot be saved, and nothing was changed.
    #[response(status = 507)]
    NotSaved(ApiError),
}

fn conditions(headers: &HeaderMap, dry_run: bool) -> Conditions {
    let values =
        headers.get_all(header::IF_MATCH).iter().map(|value| value.to_str().unwrap_or_default());
    // A compressing proxy marks an ETag as weak.
    let tags = values
        .flat_map(|list| list.split(','))
        .map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"'));
    let tags: Vec<_> = tags.map(str::to_owned).collect();
    Conditions { based_on: Some(tags).filter(|tags| !tags.is_empty() && *tags != ["*"]), dry_run }
}

fn etag(revision: &str) -> [(HeaderName, String); 1] {
    [(header::ETAG, format!("\"{revision}\""))]
}

fn accepted(changed: Changed) -> impl IntoResponse {
    (etag(&changed.revision), Json(changed))
}

/// The configuration file's text, which is also its backup.
#[utoipa::path(get, path = "/api/v1/config", security(("password" = [])), responses(
    (status = 200, description = "The text, with an ETag", content_type = "application/toml", body = String),
))]
pub async fn get_config(admin: Shared) -> impl IntoResponse {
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
    admin: Shared,
    query: Query<ChangeQuery>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(
        admin
            .gateway
            .store
            .change(conditions(&headers, query.dry_run), move |_| ConfigText::decode(&body))
            .await?,
    ))
}

async fn read_setup(admin: &Shared) -> Result<(String, Setup), ApiError> {
    let source = admin.gateway.store.source().await;
    Ok((source.revision(), blocking(move || Setup::parse(&source.text)).await?))
}

/// The configuration's tables, as JSON.
#[utoipa::path(get, path = "/api/v1/setup", security(("password" = [])), responses(
    (status = 200, description = "Every table, with an ETag", body = Setup),
    (status = 422, description = "The file has been edited into something unreadable", body = ApiError),
))]
pub async fn get_setup(admin: Shared) -> Result<impl IntoResponse, ApiError> {
    let (revision, setup) = read_setup(&admin).await?;
    Ok((etag(&revision), Json(setup)))
}

/// Replaces the tables that are given, and keeps the file's comments.
#[utoipa::path(put, path = "/api/v1/setup", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = Setup,
    responses((status = 200, description = "Saved and running", body = Changed), Refusals),
)]
pub async fn put_setup(
    admin: Shared,
    query: Query<ChangeQuery>,
    headers: HeaderMap,
    Json(setup): Json<Setup>,
) -> Result<impl IntoResponse, ApiError> {
    let edit = move |text: &str| edit::apply(text, &setup).map(ConfigText::new);
    let result = admin.gateway.store.change(conditions(&headers, query.dry_run), edit).await;
    // The lines would be those of a text that the client has never seen.
    Ok(accepted(
        result.map_err(|refused| refused.map_problems(crate::config::Problems::without_lines))?,
    ))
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
    admin: Shared,
    query: Query<ExportQuery>,
) -> Result<impl IntoResponse, ApiError> {
    let (revision, setup) = read_setup(&admin).await?;
    let text = if query.bom { "\u{FEFF}" } else { "" }.to_owned()
        + &csv::export(&setup.patch.unwrap_or_default());
    Ok((etag(&revision), [(header::CONTENT_TYPE, "text/csv; charset=utf-8")], text))
}

#[derive(Serialize, ToSchema)]
struct Imported {
    #[serde(flatten)]
    changed: Changed,
    /// The rows as they were read.
    #[schema(value_type = Vec<std::collections::BTreeMap<String, crate::setting::Value>>)]
    rows: Vec<Record>,
}

/// Replaces the patch table. A dry run gives a preview.
#[utoipa::path(put, path = "/api/v1/patch.csv", params(ChangeQuery, IfMatch), security(("password" = [])),
    request_body(content = String, content_type = "text/csv"),
    responses((status = 200, description = "Saved and running", body = Imported), Refusals),
)]
pub async fn put_csv(
    admin: Shared,
    query: Query<ChangeQuery>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<impl IntoResponse, ApiError> {
    let sheet = Arc::new(blocking(move || Sheet::read(&body)).await?);
    let rows = sheet.clone();
    let result = admin
        .gateway
        .store
        .change(conditions(&headers, query.dry_run), move |text| {
            rows.apply(text).map(ConfigText::new)
        })
        .await;
    let mut changed = result
        .map_err(|refused: Refused| refused.map_problems(|problems| sheet.locate(problems)))?;
    changed.warnings.extend(sheet.warnings.iter().cloned());
    Ok((etag(&changed.revision), Json(Imported { changed, rows: sheet.rows.clone() })))
}

/// Reads the file again, as SIGHUP does.
#[utoipa::path(post, path = "/api/v1/reload", params(DryRun, IfMatch), security(("password" = [])),
    responses((status = 200, description = "The file is running", body = Changed), Refusals),
)]
pub async fn reload(
    admin: Shared,
    query: Query<DryRun>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(admin.gateway.store.reload(conditions(&headers, query.dry_run)).await?))
}

/// Saves the running configuration in place of a file that is missing, damaged or edited.
///
/// What the file held is kept beside it, as `FILE.refused`.
#[utoipa::path(post, path = "/api/v1/rewrite", params(ChangeQuery), security(("password" = [])), responses(
    (status = 200, description = "The file says what is running", body = Changed),
    (status = 507, description = "The file cannot be saved", body = ApiError),
))]
pub async fn rewrite(
    admin: Shared,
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
    admin: Shared,
    query: Query<ChangeQuery>,
    headers: HeaderMap,
    Json(request): Json<SceneRequest>,
) -> Result<impl IntoResponse, ApiError> {
    Ok(accepted(
        scene::record(
            &admin.gateway.frames,
            &admin.gateway.store,
            request.universes,
            request.use_on_loss,
            conditions(&headers, query.dry_run),
        )
        .await?,
    ))
}

/// Overrides the desk with a test, until it times out or the configuration changes.
#[utoipa::path(put, path = "/api/v1/test", security(("password" = [])), request_body = TestRequest, responses(
    (status = 200, description = "The test is running", body = TestStatus),
    (status = 422, description = "No such chip or channel", body = ApiError),
))]
pub async fn start_test(
    admin: Shared,
    Json(request): Json<TestRequest>,
) -> Result<Json<TestStatus>, ApiError> {
    testing::start(&admin.gateway.frames, &request).await.map(Json).map_err(ApiError::invalid)
}

/// Gives control back to the desk.
#[utoipa::path(
    delete,
    path = "/api/v1/test",
    security(("password" = [])),
    responses((status = 204, description = "No test is running")),
)]
pub async fn end_test(admin: Shared) -> StatusCode {
    admin.gateway.frames.end_test().await;
    StatusCode::NO_CONTENT
}
