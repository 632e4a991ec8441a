//! The routes that say how rows are laid out, so that the page need not work it out again.

use axum::extract::Query;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::shared_answers::{JsonBytes, Kept};
use super::{AdminState, ApiError};
use crate::config::Config;
use crate::config::setup::Setup;
use crate::host::tasks::blocking;
use crate::model::dmx::{SLOTS, Slot};
use crate::model::index::{ChipIndex, UniverseIndex};
use crate::patch::{Extent, Row, Span};

/// With `group`, one slot may feed thousands of channels.
const MOST_FED: usize = 6;

#[derive(Serialize, ToSchema)]
pub struct Fixture {
    number: u32,
    label: String,
    /// The fixture's place in the patch, from 1.
    row: usize,
    /// The fixture's type, as in "RGB matrix 16×16".
    type_name: String,
    /// What each pixel's channels light, as letters.
    emitters: String,
    matrix: bool,
    /// The size of the fixture's picture in cells. A cell is a pixel, or a `group` of them.
    columns: usize,
    rows: usize,
    /// The columns and rows of each panel, if the picture is tiled.
    panel: Option<Vec<usize>>,
    bus: String,
    /// The fixture's channels, in the order of the wire.
    spans: Vec<FixtureSpan>,
    /// For each cell from the top left, which pixel on the wire shows it, from 0. Not set where
    /// the wire takes them in that order.
    pixels: Option<Vec<usize>>,
}

#[derive(Serialize, ToSchema)]
struct FixtureSpan {
    chip: String,
    /// The first channel, from 1.
    channel: usize,
    count: usize,
}

impl Fixture {
    fn of(config: &Config, row: &Row, place: usize) -> Self {
        let bus = &config.buses[row.bus];
        let span = |Span { chip, channels }: &Span| FixtureSpan {
            chip: bus.chips[*chip].name.clone(),
            channel: channels.start - bus.chips[*chip].first + 1,
            count: channels.len(),
        };
        let layout = &row.layout;
        Self {
            number: row.number,
            label: row.label.clone(),
            row: place,
            type_name: row.type_name(),
            emitters: layout.pixel.emitters.to_string(),
            matrix: layout.matrix.is_some(),
            columns: layout.columns(),
            rows: layout.rows(),
            panel: layout.panel().map(|size| vec![size.columns, size.rows]),
            bus: bus.name.clone(),
            spans: row.spans.iter().map(span).collect(),
            pixels: (!layout.is_in_order()).then(|| layout.first_pixels()),
        }
    }
}

/// The running fixtures: what they are and where they are wired, but not their addresses.
#[utoipa::path(get, path = "/api/v1/fixtures", responses(
    (status = 200, description = "Each row but those of a chip's controls", body = Vec<Fixture>),
))]
pub async fn fixtures(admin: AdminState) -> impl IntoResponse {
    let config = admin.gateway.frames.running().config.clone();
    let list = |config: &Config| {
        let rows = config.rows.iter().zip(1..).filter(|(row, _)| !row.controls);
        let fixtures: Vec<_> = rows.map(|(row, place)| Fixture::of(config, row, place)).collect();
        JsonBytes::of(&fixtures)
    };
    (Extension(Kept), admin.answers.fixtures.get(config, list).await)
}

/// How far each row of `patch` would reach on the console, with the running chips.
///
/// It changes nothing, and the rows need not be valid together. The other tables are ignored.
#[utoipa::path(post, path = "/api/v1/layout", security(("password" = [])), request_body = Setup, responses(
    (status = 200, description = "One for each row; null where its layout has a mistake", body = Vec<Option<Extent>>),
))]
pub async fn layout(admin: AdminState, Json(setup): Json<Setup>) -> Json<Vec<Option<Extent>>> {
    let config = admin.gateway.frames.running().config.clone();
    Json(blocking(move || config.extents(&setup.patch.unwrap_or_default())).await)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SlotsQuery {
    /// The universe's id.
    universe: u32,
}

/// What one slot feeds.
#[derive(Default, Clone, Serialize, ToSchema)]
pub struct Feeds {
    /// The first few channels that the slot feeds.
    fed: Vec<Fed>,
    /// How many channels the slot feeds in all.
    count: usize,
}

#[derive(Clone, Serialize, ToSchema)]
struct Fed {
    /// The fixture's number.
    number: u32,
    label: String,
    chip: String,
    channel: String,
    /// The slot dims the whole fixture, of which this is the first channel.
    master: bool,
}

/// What each slot of a universe feeds.
#[utoipa::path(get, path = "/api/v1/slots", params(SlotsQuery), security(("password" = [])), responses(
    (status = 200, description = "One for each of the 512 slots", body = Vec<Feeds>),
    (status = 404, description = "No such universe", body = ApiError),
))]
pub async fn slots(
    admin: AdminState,
    query: Query<SlotsQuery>,
) -> Result<Json<Vec<Feeds>>, ApiError> {
    let config = admin.gateway.frames.running().config.clone();
    let id = query.universe;
    let Some(universe) = config.universes.position(|universe| universe.id == id) else {
        return Err(ApiError::new(StatusCode::NOT_FOUND, format!("there is no universe {id}")));
    };
    Ok(Json(blocking(move || feeds(&config, universe)).await))
}

fn feeds(config: &Config, universe: UniverseIndex) -> Vec<Feeds> {
    let mut slots = vec![Feeds::default(); SLOTS];
    for row in &config.rows {
        let mut add = |slot: Slot, chip: ChipIndex, channel: usize, master: bool| {
            if slot.universe != universe {
                return;
            }
            let feeds = &mut slots[slot.index];
            feeds.count += 1;
            if feeds.fed.len() < MOST_FED {
                let chip = &config.buses[row.bus].chips[chip];
                feeds.fed.push(Fed {
                    number: row.number,
                    label: row.label.clone(),
                    chip: chip.name.clone(),
                    channel: chip.channel_name(channel - chip.first),
                    master,
                });
            }
        };
        if let Some(master) = row.master {
            add(master, row.spans[0].chip, row.spans[0].channels.start, true);
        }
        if !row.universes.contains(&universe) {
            continue;
        }
        for (n, (chip, channel)) in row.wiring().enumerate() {
            for coarse in row.sources(n) {
                for index in coarse.index..coarse.index + row.layout.width() {
                    add(Slot { index, ..coarse }, chip, channel, false);
                }
            }
        }
    }
    slots
}
