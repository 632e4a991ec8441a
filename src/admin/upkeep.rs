//! The routes that look after the gateway itself: its password, and a restart.

use std::time::Duration;

use axum::Json;
use axum::extract::Query;
use axum::http::StatusCode;
use serde::Deserialize;
use tokio::sync::Mutex;
use utoipa::ToSchema;

use super::changes::ChangeQuery;
use super::{AdminState, ApiError};
use crate::control::history::{EventKind, Level};
use crate::control::password::{self, Home};
use crate::gateway::restart;
use crate::host::tasks::blocking;

/// The restart closes every connection, so its answer gets a head start.
const TIME_TO_ANSWER: Duration = Duration::from_millis(200);

/// Runs ledgate afresh, in the same process. The lights stay as they are.
#[utoipa::path(post, path = "/api/v1/restart", params(ChangeQuery), security(("password" = [])), responses(
    (status = 202, description = "It restarts in a moment"),
    (status = 409, description = "It would not start again, so it runs on", body = ApiError),
))]
pub async fn restart(admin: AdminState, query: Query<ChangeQuery>) -> Result<StatusCode, ApiError> {
    let refused = |why| ApiError::new(StatusCode::CONFLICT, why);
    restart::check(&admin.gateway).await.map_err(refused)?;
    if !query.dry_run {
        tokio::spawn(async move {
            tokio::time::sleep(TIME_TO_ANSWER).await;
            admin.gateway.restart_wanted.notify_one();
        });
    }
    Ok(StatusCode::ACCEPTED)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PasswordRequest {
    /// 8 to 128 characters.
    password: String,
}

/// Changes the admin password, at once and in its file.
#[utoipa::path(put, path = "/api/v1/password", params(ChangeQuery), security(("password" = [])), request_body = PasswordRequest, responses(
    (status = 204, description = "Only the new password is right from now on"),
    (status = 409, description = "There is no password, or the environment sets it", body = ApiError),
    (status = 422, description = "It is not fit to be a password", body = ApiError),
    (status = 507, description = "Its file cannot be saved, and nothing was changed", body = ApiError),
))]
pub async fn change_password(
    admin: AdminState,
    query: Query<ChangeQuery>,
    Json(PasswordRequest { password }): Json<PasswordRequest>,
) -> Result<StatusCode, ApiError> {
    let conflict = |why: String| Err(ApiError::new(StatusCode::CONFLICT, why));
    let file = match admin.access.password().map(|current| current.home) {
        None => {
            return conflict(
                "the page needs no password here: set http.require_password first".into(),
            );
        }
        Some(Home::Environment) => {
            let variable = password::VARIABLE;
            return conflict(format!(
                "the password is set by {variable}: change it there, and restart"
            ));
        }
        Some(Home::File(path)) => Some(path),
        Some(Home::Memory) => None,
    };
    password::check(&password).map_err(ApiError::invalid)?;
    if query.dry_run {
        return Ok(StatusCode::NO_CONTENT);
    }
    // The change runs to its end even if the caller goes away, so that the file holds the password
    // in force.
    let change = tokio::spawn(async move {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
        let _turn = ONE_AT_A_TIME.lock().await;
        if let Some(path) = file {
            let text = password.clone();
            blocking(move || password::save(&path, &text)).await?;
        }
        admin.access.set_password(password);
        tracing::info!("the admin password was changed");
        admin.gateway.history.record(
            EventKind::Change,
            Level::Info,
            "The admin password was changed",
        );
        Ok(StatusCode::NO_CONTENT)
    });
    let result = change.await.unwrap_or_else(|error| Err(error.to_string()));
    result.map_err(|why| ApiError::new(StatusCode::INSUFFICIENT_STORAGE, why))
}
