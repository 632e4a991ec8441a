//! The routes that list, upload, download and remove shows. A show is never in memory whole.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, BodyDataStream, HttpBody};
use axum::extract::{Path, Query};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};

use super::bodies::STALL_TIMEOUT;
use super::changes::ChangeQuery;
use super::{AdminState, ApiError};
use crate::config::player::look::check_name;
use crate::control::history::{EventKind, Level};
use crate::engine::playing::Placement;
use crate::host::tasks::blocking;
use crate::model::dmx::SLOTS;
use crate::model::words::Quoted;
use crate::player::shows::{Making, Show, USUAL_SLOTS};
use crate::player::upload::{NotUploaded, Upload, UploadTurn};

const CHUNK_BYTES: u64 = 64 << 10;
const READ_ON_AFTER_REFUSAL: Duration = Duration::from_secs(3);

#[derive(Serialize, ToSchema)]
pub struct ShowSummary {
    name: String,
    seconds: f64,
    frames: u32,
    channels: usize,
    /// The universe of its first channel. Not set where that is the lowest.
    universe: Option<u32>,
    /// How many channels each universe takes.
    slots: usize,
    /// Why it cannot be played.
    damage: Option<String>,
}

impl ShowSummary {
    fn of(show: &Show) -> Self {
        let header = show.header.as_ref();
        Self {
            name: show.name.clone(),
            seconds: header.map_or(0.0, |header| (header.step * header.frames).as_secs_f64()),
            frames: header.map_or(0, |header| header.frames),
            channels: header.map_or(0, |header| header.channels()),
            universe: show.placement.universes.first().copied(),
            slots: show.placement.slots,
            damage: header.err().cloned(),
        }
    }
}

/// The shows, by name. The staff password opens this.
#[utoipa::path(get, path = "/api/v1/shows", security(("password" = [])), responses(
    (status = 200, description = "The shows", body = Vec<ShowSummary>),
))]
pub async fn list(admin: AdminState) -> Json<Vec<ShowSummary>> {
    Json(admin.gateway.player.shows.list().iter().map(|show| ShowSummary::of(show)).collect())
}

fn conflict(why: String) -> ApiError {
    ApiError::new(StatusCode::CONFLICT, why)
}

fn find(admin: &AdminState, name: &str) -> Result<Arc<Show>, ApiError> {
    let missing =
        || ApiError::new(StatusCode::NOT_FOUND, format!("there is no show {}", Quoted(name)));
    admin.gateway.player.shows.get(name).ok_or_else(missing)
}

/// Whether a new show may have this name.
pub fn check_new_name(admin: &AdminState, name: &str) -> Result<(), ApiError> {
    check_name(name).map_err(ApiError::invalid)?;
    if admin.gateway.frames.running().config.player.look(name).is_some() {
        return Err(conflict(format!(
            "a look is named {} already: choose another name",
            Quoted(name)
        )));
    }
    Ok(())
}

/// A look or a show must not be removed from under the timetable or a trigger.
pub fn refuse_if_used(admin: &AdminState, name: &str) -> Result<(), ApiError> {
    let running = admin.gateway.frames.running();
    match running.config.player.uses().find(|(played, _)| *played == name) {
        Some((_, user)) => {
            Err(conflict(format!("{user} plays {}: change that first", Quoted(name))))
        }
        None => Ok(()),
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct UploadQuery {
    /// The id of the universe that the first channel lands on; by default the lowest.
    universe: Option<u32>,
    /// How many channels each universe takes: 1 to 512, by default 510.
    slots: Option<usize>,
    /// Check the file, and keep nothing.
    #[serde(default)]
    dry_run: bool,
}

impl From<NotUploaded> for ApiError {
    fn from(refused: NotUploaded) -> Self {
        let status = match &refused {
            NotUploaded::Busy => StatusCode::CONFLICT,
            NotUploaded::BrokeOff(_) => StatusCode::BAD_REQUEST,
            NotUploaded::Unplayable(_) => StatusCode::UNPROCESSABLE_ENTITY,
            NotUploaded::NotSaved(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                StatusCode::PAYLOAD_TOO_LARGE
            }
            NotUploaded::NotSaved(_) => StatusCode::INSUFFICIENT_STORAGE,
        };
        Self::new(status, refused.to_string())
    }
}

fn placement(admin: &AdminState, query: &UploadQuery) -> Result<Placement, ApiError> {
    let slots = query.slots.unwrap_or(USUAL_SLOTS);
    if !(1..=SLOTS).contains(&slots) {
        return Err(ApiError::invalid(format!("slots cannot be {slots}: use 1 to {SLOTS}")));
    }
    let mut universes = admin.gateway.frames.running().config.universe_ids();
    if let Some(first) = query.universe.filter(|first| !universes.contains(first)) {
        return Err(ApiError::invalid(format!("there is no universe {first}: add it first")));
    }
    universes.retain(|&id| Some(id) >= query.universe);
    Ok(Placement { universes, slots })
}

async fn receive(
    admin: &AdminState,
    name: &str,
    query: &UploadQuery,
    length: Option<u64>,
    body: &mut BodyDataStream,
) -> Result<(), ApiError> {
    check_new_name(admin, name)?;
    let placement = placement(admin, query)?;
    let turn = UploadTurn::take()?;
    let draft = admin.gateway.player.shows.draft(name, Making::Upload).map_err(conflict)?;
    let chunks = stream::unfold(body, |body| async move {
        let chunk = match timeout(STALL_TIMEOUT, body.next()).await {
            Ok(chunk) => chunk?.map_err(|error| error.to_string()),
            Err(_) => Err(format!("nothing came for {} s", STALL_TIMEOUT.as_secs())),
        };
        Some((chunk, body))
    });
    Ok(Upload { draft, placement, length, dry_run: query.dry_run }.receive(turn, chunks).await?)
}

/// Saves an FSEQ file as a show. It replaces a show of that name only once all of it has been checked.
#[utoipa::path(put, path = "/api/v1/shows/{name}", params(("name" = String, Path), UploadQuery), security(("password" = [])),
    request_body(content = String, content_type = "application/octet-stream"),
    responses(
        (status = 200, description = "The show; null after a dry run", body = Option<ShowSummary>),
        (status = 409, description = "A look has the name, or another upload is under way", body = ApiError),
        (status = 413, description = "It is larger than 2 GiB", body = ApiError),
        (status = 422, description = "It is damaged, cut off, or not FSEQ", body = ApiError),
        (status = 507, description = "The disk has no room for it", body = ApiError),
    ),
)]
pub async fn upload(
    admin: AdminState,
    Path(name): Path<String>,
    query: Query<UploadQuery>,
    body: Body,
) -> Result<Json<Option<ShowSummary>>, ApiError> {
    let player = &admin.gateway.player;
    let length = body.size_hint().exact();
    let mut body = body.into_data_stream();
    if let Err(refusal) = receive(&admin, &name, &query, length, &mut body).await {
        // A browser shows no answer that comes while it is still sending.
        let read_on = async { while let Some(Ok(_)) = body.next().await {} };
        drop(timeout(READ_ON_AFTER_REFUSAL, read_on).await);
        return Err(refusal);
    }
    if query.dry_run {
        return Ok(Json(None));
    }
    player.shows.scan_soon().await;
    player.refresh();
    let words = format!("Show {} was uploaded", Quoted(&name));
    admin.gateway.history.record(EventKind::Player, Level::Info, &words);
    Ok(Json(Some(ShowSummary::of(&*find(&admin, &name)?))))
}

/// A show's FSEQ file.
#[utoipa::path(get, path = "/api/v1/shows/{name}", params(("name" = String, Path)), security(("password" = [])), responses(
    (status = 200, description = "The file", content_type = "application/octet-stream"),
    (status = 404, description = "No such show", body = ApiError),
))]
pub async fn download(
    admin: AdminState,
    Path(name): Path<String>,
) -> Result<impl IntoResponse, ApiError> {
    let show = find(&admin, &name)?;
    let open = move || File::open(&show.path).and_then(|file| Ok((file.metadata()?.len(), file)));
    let (length, file) = blocking(open).await.map_err(|error| {
        ApiError::new(StatusCode::NOT_FOUND, format!("the show cannot be opened: {error}"))
    })?;
    let chunks = stream::try_unfold(file, |file| {
        blocking(move || {
            let mut chunk = Vec::new();
            (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)?;
            io::Result::Ok((!chunk.is_empty()).then_some((chunk, file)))
        })
    });
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
        (header::CONTENT_LENGTH, length.to_string()),
    ];
    Ok((headers, Body::from_stream(chunks)))
}

/// Removes a show that no period or trigger plays. This cannot be undone.
#[utoipa::path(delete, path = "/api/v1/shows/{name}", params(("name" = String, Path), ChangeQuery), security(("password" = [])), responses(
    (status = 204, description = "It is gone"),
    (status = 404, description = "No such show", body = ApiError),
    (status = 409, description = "A period or a trigger plays it", body = ApiError),
    (status = 507, description = "Its file cannot be removed", body = ApiError),
))]
pub async fn remove(
    admin: AdminState,
    Path(name): Path<String>,
    query: Query<ChangeQuery>,
) -> Result<StatusCode, ApiError> {
    let player = &admin.gateway.player;
    let show = find(&admin, &name)?;
    refuse_if_used(&admin, &name)?;
    if !query.dry_run {
        player.remove_show(show).await.map_err(|error| {
            let why = format!("the show cannot be removed: {error}");
            ApiError::new(StatusCode::INSUFFICIENT_STORAGE, why)
        })?;
        let words = format!("Show {} was removed", Quoted(&name));
        admin.gateway.history.record(EventKind::Player, Level::Info, &words);
    }
    Ok(StatusCode::NO_CONTENT)
}
