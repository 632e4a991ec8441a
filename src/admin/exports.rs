//! The files for consoles, made from the running configuration.

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::{HeaderName, header};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::AdminState;
use super::changes::ExportQuery;
use crate::console::export::{Export, Format};
use crate::host::tasks::blocking;

const WARNINGS: HeaderName = HeaderName::from_static("ledgate-warnings");

#[derive(Debug, Serialize, ToSchema)]
pub struct ExportSummary {
    format: Format,
    file_name: String,
    /// What the format cannot say as the patch has it, and what the file has instead.
    warnings: Vec<String>,
}

impl ExportSummary {
    fn of(export: Export, format: Format) -> Self {
        Self { format, file_name: export.file_name(format), warnings: export.warnings(format) }
    }
}

/// Runs `work` off the admin thread, because exporting a large rig takes a while.
async fn with_export<T: Send + 'static>(
    admin: &AdminState,
    work: impl FnOnce(Export) -> T + Send + 'static,
) -> T {
    let gateway = &admin.gateway;
    let config = gateway.frames.running().config.clone();
    let name = gateway.startup.name(&config).to_owned();
    let addresses = gateway.network.addresses();
    blocking(move || work(Export { config: &config, name: &name, addresses: &addresses })).await
}

/// The files that can be exported for a console, each with its warnings.
#[utoipa::path(get, path = "/api/v1/exports", security(("password" = [])), responses(
    (status = 200, description = "One for each format", body = Vec<ExportSummary>),
))]
pub async fn list(admin: AdminState) -> Json<[ExportSummary; Format::ALL.len()]> {
    let all = |export: Export| Format::ALL.map(|format| ExportSummary::of(export, format));
    Json(with_export(&admin, all).await)
}

/// One file for a console. `bom` applies to `sheet`.
#[utoipa::path(
    get,
    path = "/api/v1/exports/{format}",
    params(("format" = Format, Path), ExportQuery),
    security(("password" = [])),
    responses((
        status = 200,
        description = "The file",
        content(("text/csv"), ("text/html"), ("application/octet-stream"), ("application/zip")),
        headers(("Ledgate-Warnings" = u32, description = "How many /api/v1/exports has for it")),
    )),
)]
pub async fn file(
    admin: AdminState,
    Path(format): Path<Format>,
    query: Query<ExportQuery>,
) -> impl IntoResponse {
    let make = move |export: Export| (ExportSummary::of(export, format), export.file(format));
    let (summary, mut bytes) = with_export(&admin, make).await;
    if query.bom && format == Format::Sheet {
        bytes.splice(..0, "\u{FEFF}".bytes());
    }
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{}\"", summary.file_name)),
        (WARNINGS, summary.warnings.len().to_string()),
    ];
    (headers, bytes)
}
