//! The one shape of every error that the API returns.

use axum::Json;
use axum::extract::Request;
use axum::extract::rejection::JsonRejection;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::config::file::SaveError;
use crate::config::{Problem, Problems};
use crate::control::overrides::NotStarted;
use crate::control::store::Refused;
use crate::model::words::sentence;

#[derive(Debug, Serialize, ToSchema)]
pub struct ApiError {
    #[serde(skip)]
    status: StatusCode,
    /// What is wrong, and what to do.
    error: String,
    /// The same in whole sentences, and in the page's terms.
    words: String,
    /// Each mistake of a refused change, with its place.
    problems: Vec<Problem>,
}

impl ApiError {
    pub fn new(status: StatusCode, error: impl Into<String>) -> Self {
        let error = error.into();
        Self { status, words: sentence(&error), error, problems: Vec::new() }
    }

    pub fn invalid(error: String) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, error)
    }
}

impl From<Refused> for ApiError {
    fn from(refused: Refused) -> Self {
        let error = refused.to_string();
        let (status, problems) = match refused {
            Refused::Invalid(problems) => (StatusCode::UNPROCESSABLE_ENTITY, problems.0),
            Refused::Stale => (StatusCode::PRECONDITION_FAILED, Vec::new()),
            Refused::EditedByHand
            | Refused::Unreadable(_)
            | Refused::NotSaved(SaveError::Changed) => (StatusCode::CONFLICT, Vec::new()),
            Refused::NotSaved(_) => (StatusCode::INSUFFICIENT_STORAGE, Vec::new()),
            Refused::NoThread(_) | Refused::Stalled(_) => {
                (StatusCode::SERVICE_UNAVAILABLE, Vec::new())
            }
        };
        let first_few: Vec<_> = problems.iter().take(3).map(Problem::placed_words).collect();
        let words = if problems.is_empty() { sentence(&error) } else { first_few.join(" ") };
        Self { status, error, words, problems }
    }
}

impl From<NotStarted> for ApiError {
    fn from(refused: NotStarted) -> Self {
        match refused {
            NotStarted::Invalid(why) => Self::invalid(why),
            NotStarted::Stalled(stalled) => Refused::Stalled(stalled).into(),
        }
    }
}

impl From<JsonRejection> for ApiError {
    fn from(rejection: JsonRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl From<Problems> for ApiError {
    fn from(problems: Problems) -> Self {
        Refused::Invalid(problems).into()
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let challenge = (self.status == StatusCode::UNAUTHORIZED)
            .then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.status, challenge, Json(self)).into_response()
    }
}

/// Gives the framework's own refusals, which are plain text, the same shape.
pub async fn as_json(request: Request, next: Next) -> Response {
    let response = next.run(request).await;
    let is_json =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    if !response.status().is_client_error() || is_json {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let text = axum::body::to_bytes(body, 4096).await.unwrap_or_default();
    let error = match parts.status {
        StatusCode::PAYLOAD_TOO_LARGE => {
            format!("the request was refused: {}", crate::model::text::TOO_LARGE)
        }
        status if text.is_empty() => status.to_string(),
        _ => String::from_utf8_lossy(&text).into_owned(),
    };
    let allow = parts.headers.remove(header::ALLOW).map(|allow| [(header::ALLOW, allow)]);
    (allow, ApiError::new(parts.status, error)).into_response()
}
