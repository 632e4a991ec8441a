//! What the player has to say about itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Who has chosen what plays.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Chooser {
    /// Someone on a page, or a program through the API.
    Hand,
    Trigger,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = PlayerReason)]
pub enum Reason {
    /// There is nothing to play, and `on_loss` applies.
    Idle,
    /// Under `on_start = "hold"`, a console still has time to be heard.
    Waiting,
    Timetable,
    Hand,
    Trigger,
    /// Someone is making a look on the page.
    Preview,
}

/// The player shows only in the universes that have no live source.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct PlayerStatus {
    /// A look, a show or `off`.
    pub play: Option<String>,
    /// In percent.
    pub master: f64,
    pub reason: Reason,
    /// What plays and why, as a sentence without its full stop.
    pub words: String,
    /// What plays, or its master, has been chosen by hand or by a trigger.
    pub is_chosen: bool,
    /// When the timetable next changes, if that is within eight days. A choice ends then.
    pub until: Option<String>,
    /// The gateway's clock: RFC 3339, in the timetable's zone.
    pub time: String,
    /// The frames of shows that were decoded too late to be shown.
    pub skipped_frames: u64,
    pub recording: Option<RecordingStatus>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct RecordingStatus {
    pub name: String,
    pub seconds: f64,
    /// The packets that came while the disk was too far behind.
    pub lost_packets: u64,
}
