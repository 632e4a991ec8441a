//! The routes that set and remove the staff password.

use axum::Json;
use axum::extract::Query;
use axum::http::StatusCode;

use super::changes::ChangeQuery;
use super::upkeep::PasswordRequest;
use super::{AdminState, ApiError};
use crate::control::history::{EventKind, Level};
use crate::control::password::{self, Home, STAFF_VARIABLE};

async fn change(
    admin: &AdminState,
    new: Option<String>,
    dry_run: bool,
) -> Result<StatusCode, ApiError> {
    let staff = &admin.gateway.staff_password;
    if let Home::Environment = staff.home {
        let why = format!("the staff password is set by {STAFF_VARIABLE}: change it there");
        return Err(ApiError::new(StatusCode::CONFLICT, why));
    }
    if !dry_run {
        let words =
            format!("The staff password was {}", if new.is_some() { "set" } else { "removed" });
        let not_saved = |fault| ApiError::new(StatusCode::INSUFFICIENT_STORAGE, format!("{fault}"));
        staff.clone().change(new).await.map_err(not_saved)?;
        admin.gateway.history.record(EventKind::Change, Level::Info, &words);
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Sets the staff password, which opens the player and the lists of looks and shows.
#[utoipa::path(put, path = "/api/v1/staff-password", params(ChangeQuery), security(("password" = [])), request_body = PasswordRequest, responses(
    (status = 204, description = "Only the new password is right from now on"),
    (status = 409, description = "The environment sets it", body = ApiError),
    (status = 422, description = "It is not fit to be the staff password", body = ApiError),
    (status = 507, description = "Its file cannot be saved, and nothing was changed", body = ApiError),
))]
pub async fn set_password(
    admin: AdminState,
    query: Query<ChangeQuery>,
    Json(PasswordRequest { password }): Json<PasswordRequest>,
) -> Result<StatusCode, ApiError> {
    password::check(&password).map_err(ApiError::invalid)?;
    if admin.gateway.password.text().as_ref() == Some(&password) {
        let why = "that is the admin password, with which the staff could change everything";
        return Err(ApiError::invalid(why.to_owned()));
    }
    change(&admin, Some(password), query.dry_run).await
}

/// Removes the staff password.
#[utoipa::path(delete, path = "/api/v1/staff-password", params(ChangeQuery), security(("password" = [])), responses(
    (status = 204, description = "Only the admin password opens the player"),
    (status = 409, description = "The environment sets it", body = ApiError),
    (status = 507, description = "Its file cannot be saved, and nothing was changed", body = ApiError),
))]
pub async fn remove_password(
    admin: AdminState,
    query: Query<ChangeQuery>,
) -> Result<StatusCode, ApiError> {
    change(&admin, None, query.dry_run).await
}
