//! The routes of the player: what plays, the timetable, and recording.

use axum::Json;
use axum::extract::Query;
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::changes::ChangeQuery;
use super::shows::check_new_name;
use super::{AdminState, ApiError};
use crate::config::player::look::TIMETABLE;
use crate::control::store::Refused;
use crate::host::tasks::blocking;
use crate::player::Chooser;
use crate::player::recording::{NotRecording, Recorded};
use crate::player::status::PlayerStatus;
use crate::player::timetable::{self, DAY, Stretch};

const MAX_DAYS: u16 = 366;

/// What the player plays, and why. The staff password opens this.
#[utoipa::path(get, path = "/api/v1/player", security(("password" = [])), responses(
    (status = 200, description = "The player", body = PlayerStatus),
))]
pub async fn get(admin: AdminState) -> Json<PlayerStatus> {
    admin.gateway.player.refresh();
    Json(admin.gateway.player.status())
}

/// Give either key, or both.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlayRequest {
    /// A look, a show, `off`, or `timetable` to end a choice.
    play: Option<String>,
    /// In percent.
    master: Option<f64>,
}

/// Chooses what plays, until the timetable next changes. The staff password opens this.
#[utoipa::path(put, path = "/api/v1/player", params(ChangeQuery), security(("password" = [])), request_body = PlayRequest, responses(
    (status = 200, description = "The player", body = PlayerStatus),
    (status = 422, description = "No such look or show, or no such master", body = ApiError),
    (status = 503, description = "A write to the bus has not returned", body = ApiError),
))]
pub async fn put(
    admin: AdminState,
    query: Query<ChangeQuery>,
    Json(PlayRequest { play, master }): Json<PlayRequest>,
) -> Result<Json<PlayerStatus>, ApiError> {
    let player = &admin.gateway.player;
    if play.is_none() && master.is_none() {
        return Err(ApiError::invalid("give play, master or both".to_owned()));
    }
    if let Some(master) = master.filter(|master| !(0.0..=100.0).contains(master)) {
        return Err(ApiError::invalid(format!("master cannot be {master}: use 0 to 100")));
    }
    if let Some(name) = &play {
        player.check_name(name).await.map_err(ApiError::invalid)?;
    }
    if !query.dry_run {
        admin.gateway.frames.ping().await.map_err(Refused::Stalled)?;
        player.choose(play, master, Chooser::Hand);
        player.save_choice().await;
    }
    Ok(Json(player.status()))
}

/// Goes back to the timetable. The staff password opens this.
#[utoipa::path(delete, path = "/api/v1/player", params(ChangeQuery), security(("password" = [])), responses(
    (status = 200, description = "The player", body = PlayerStatus),
    (status = 503, description = "A write to the bus has not returned", body = ApiError),
))]
pub async fn release(
    admin: AdminState,
    query: Query<ChangeQuery>,
) -> Result<Json<PlayerStatus>, ApiError> {
    put(admin, query, Json(PlayRequest { play: Some(TIMETABLE.to_owned()), master: None })).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TimetableQuery {
    /// RFC 3339; by default now.
    from: Option<String>,
    /// 1 to 366; by default 7.
    days: Option<u16>,
}

#[derive(Serialize, ToSchema)]
pub struct PlannedPlay {
    /// RFC 3339, in the timetable's zone.
    from: String,
    to: String,
    play: String,
    /// In percent.
    master: f64,
}

/// What the timetable will play. Times in which it plays nothing are left out.
#[utoipa::path(get, path = "/api/v1/timetable", params(TimetableQuery), security(("password" = [])), responses(
    (status = 200, description = "In order of time", body = Vec<PlannedPlay>),
))]
pub async fn plan(
    admin: AdminState,
    Query(TimetableQuery { from, days }): Query<TimetableQuery>,
) -> Result<Json<Vec<PlannedPlay>>, ApiError> {
    let unreadable = |why: String| ApiError::new(StatusCode::BAD_REQUEST, why);
    // A plus that was not escaped arrives as a space.
    let from = from.map_or(Ok(Timestamp::now()), |text| text.replace(' ', "+").parse());
    let from = from.map_err(|_| unreadable("write from like 2027-06-21T17:00:00Z".to_owned()))?;
    let days = days.unwrap_or(7);
    if !(1..=MAX_DAYS).contains(&days) {
        return Err(unreadable(format!("days cannot be {days}: use 1 to {MAX_DAYS}")));
    }
    let time = from.as_second()..from.as_second() + i64::from(days) * DAY;
    let config = admin.gateway.frames.running().config.clone();
    let plan = move || {
        let table = &config.player.timetable;
        let planned = |Stretch { time, entry }| {
            let timetable::Entry { play, master } = entry?;
            let [from, to] = [time.start, time.end].map(|time| timetable::in_words(table, time));
            Some(PlannedPlay { from, to, play, master })
        };
        timetable::stretches(table, time).into_iter().filter_map(planned).collect()
    };
    Ok(Json(blocking(plan).await))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecordingRequest {
    /// The show's name. A show that has it already is replaced when the recording ends.
    name: String,
}

/// Starts to record the console's levels of every universe as a show.
#[utoipa::path(post, path = "/api/v1/recording", params(ChangeQuery), security(("password" = [])), request_body = RecordingRequest, responses(
    (status = 200, description = "The player, with its recording", body = PlayerStatus),
    (status = 409, description = "A recording is under way, or a look has the name", body = ApiError),
    (status = 507, description = "The show cannot be saved", body = ApiError),
))]
pub async fn start_recording(
    admin: AdminState,
    query: Query<ChangeQuery>,
    Json(RecordingRequest { name }): Json<RecordingRequest>,
) -> Result<Json<PlayerStatus>, ApiError> {
    let player = &admin.gateway.player;
    check_new_name(&admin, &name)?;
    if !query.dry_run {
        player.recorder.start(name).await.map_err(|refused| {
            let status = match refused {
                NotRecording::Conflict(_) => StatusCode::CONFLICT,
                NotRecording::NotSaved(_) => StatusCode::INSUFFICIENT_STORAGE,
            };
            ApiError::new(status, refused.to_string())
        })?;
    }
    Ok(Json(player.status()))
}

/// Ends the recording, and keeps its show.
#[utoipa::path(delete, path = "/api/v1/recording", params(ChangeQuery), security(("password" = [])), responses(
    (status = 200, description = "What was kept", body = Recorded),
    (status = 409, description = "Nothing is being recorded", body = ApiError),
))]
pub async fn end_recording(
    admin: AdminState,
    query: Query<ChangeQuery>,
) -> Result<Json<Recorded>, ApiError> {
    let player = &admin.gateway.player;
    let recorded = match query.dry_run {
        true => player.recorder.status().map(Recorded::from),
        false => player.recorder.stop().await,
    };
    player.refresh();
    let why = "nothing is being recorded: if a recording has ended by itself, History says why";
    recorded.map(Json).ok_or_else(|| ApiError::new(StatusCode::CONFLICT, why))
}
