//! The routes that look after the gateway itself: its password, and a restart.

use axum::Json;
use axum::extract::Query;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;

use super::changes::ChangeQuery;
use super::{AdminState, ApiError};
use crate::control::history::{EventKind, Level};
use crate::control::password::{self, Home};
use crate::gateway::restart;

/// Runs ledgate afresh, in the same process. The lights stay as they are.
#[utoipa::path(post, path = "/api/v1/restart", params(ChangeQuery), security(("password" = [])), responses(
    (status = 202, description = "It restarts in a moment"),
    (status = 409, description = "It would not start again, so it runs on", body = ApiError),
))]
pub async fn restart(admin: AdminState, query: Query<ChangeQuery>) -> Result<StatusCode, ApiError> {
    let refused = |why| ApiError::new(StatusCode::CONFLICT, why);
    restart::check(&admin.gateway).await.map_err(refused)?;
    if !query.dry_run {
        admin.gateway.restart_wanted.notify_one();
    }
    Ok(StatusCode::ACCEPTED)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PasswordRequest {
    /// 8 to 128 characters.
    pub password: String,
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
    let current = &admin.gateway.password;
    if !current.is_needed() {
        return conflict("the page needs no password here: have the page require one first".into());
    }
    if let Home::Environment = current.home {
        let variable = password::VARIABLE;
        return conflict(format!(
            "the password is set by {variable}: change it there, and restart"
        ));
    }
    password::check(&password).map_err(ApiError::invalid)?;
    if admin.gateway.staff_password.text().as_ref() == Some(&password) {
        let why = "that is the staff password, and the staff could then change everything";
        return Err(ApiError::invalid(why.to_owned()));
    }
    if !query.dry_run {
        let not_saved = |fault| ApiError::new(StatusCode::INSUFFICIENT_STORAGE, format!("{fault}"));
        current.clone().change(Some(password)).await.map_err(not_saved)?;
        tracing::info!("the admin password was changed");
        let history = &admin.gateway.history;
        history.record(EventKind::Change, Level::Info, "The admin password was changed");
    }
    Ok(StatusCode::NO_CONTENT)
}
