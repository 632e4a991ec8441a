//! The routes that start and end a test.

use axum::Json;
use axum::extract::Query;
use axum::http::StatusCode;

use super::changes::DryRun;
use super::{AdminState, ApiError};
use crate::engine::patterns::Owner;
use crate::engine::patterns::request::{TestRequest, TestStatus};

/// Overrides the console with a test, until it times out, or a change removes what it tests.
#[utoipa::path(put, path = "/api/v1/test", params(DryRun), security(("password" = [])), request_body = TestRequest, responses(
    (status = 200, description = "The test is running", body = TestStatus),
    (status = 422, description = "No such fixture, bus, chip or channel", body = ApiError),
    (status = 503, description = "A write to the bus has not returned", body = ApiError),
))]
pub async fn start_test(
    admin: AdminState,
    query: Query<DryRun>,
    Json(request): Json<TestRequest>,
) -> Result<Json<TestStatus>, ApiError> {
    let overrides = &admin.gateway.overrides;
    let status = match query.dry_run {
        true => overrides.check(&request),
        false => overrides.start(Owner::Person, request).await,
    };
    // A short test must not begin and end between two of the watcher's readings.
    admin.gateway.watcher.catch_up().await;
    Ok(Json(status?))
}

/// Ends every test, a console's Identify and Locate included.
#[utoipa::path(delete, path = "/api/v1/test", params(DryRun), security(("password" = [])),
    responses((status = 204, description = "No test is running")),
)]
pub async fn end_test(admin: AdminState, query: Query<DryRun>) -> StatusCode {
    if !query.dry_run {
        admin.gateway.overrides.end(Owner::Person);
        admin.gateway.watcher.catch_up().await;
    }
    StatusCode::NO_CONTENT
}
