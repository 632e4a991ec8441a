//! The route that looks for chips on an I2C bus.

use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AdminState, ApiError};
use crate::engine::running::Running;
use crate::hardware::bus::{BusKind, sysfs};
use crate::hardware::chip::{MODELS, is_reserved_by_i2c};
use crate::model::index::BusIndex;
use crate::model::message::{Code, Fix, Message, Subject};
use crate::model::words::Quoted;
use crate::output::Search;
use crate::patch::Lights;

/// Long enough for 125 addresses between the flushes of a bus that is never idle.
const TIME_LIMIT: Duration = Duration::from_secs(8);
/// With more offers than this, the user had better look at the boards.
const MOST_OFFERS: usize = 16;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FindRequest {
    /// The name of a running I2C bus.
    bus: String,
    /// Only this model's addresses are tried.
    model: String,
}

#[derive(Serialize, ToSchema)]
pub struct FoundChips {
    /// The I2C addresses that answered, among those that no chip of the configuration has. What
    /// answered may be of another model.
    #[schema(value_type = Vec<u32>)]
    addresses: Vec<u8>,
    /// For each chip of this model that does not answer, an offer to use each of those addresses.
    offers: Vec<Message>,
    /// Those of the addresses that should not be taken without a look at the board.
    doubtful: Vec<DoubtfulAddress>,
}

#[derive(Serialize, ToSchema)]
struct DoubtfulAddress {
    address: u8,
    reason: String,
}

/// What chips of some model answer this address for, whatever their own address is.
fn shared_purpose(address: u8) -> Option<&'static str> {
    MODELS.iter().find_map(|model| model.on(BusKind::I2c)?.shared_as(address))
}

fn doubtful(address: u8) -> Option<DoubtfulAddress> {
    let reason = match shared_purpose(address) {
        Some(purpose) => format!("This is also {purpose}."),
        None if is_reserved_by_i2c(address) => "I2C reserves this address.".to_owned(),
        None => return None,
    };
    Some(DoubtfulAddress { address, reason })
}

fn offers(running: &Running, index: BusIndex, model: &str, addresses: &[u8]) -> Vec<Message> {
    let bus = &running.config.buses[index];
    let mut offers = Vec::new();
    for (chip_index, chip) in bus.chips.iter_enumerated() {
        if chip.model.name != model || running.chip_fault(index, chip_index).is_none() {
            continue;
        }
        let lights = Lights::of(running.lights_on_chip(index, chip_index));
        let what =
            if lights.is_empty() { Quoted(&chip.name).to_string() } else { lights.to_string() };
        let subject = Subject {
            fixtures: lights.numbers,
            chip: Some(chip.name.clone()),
            bus: Some(bus.name.clone()),
            key: Some("address".to_owned()),
        };
        let unshared = addresses.iter().filter(|&&address| shared_purpose(address).is_none());
        for &address in unshared.take(MOST_OFFERS - offers.len()) {
            let words = format!("A board answers at {address:#04x}. It may be the one for {what}");
            let label = format!("Use the board at {address:#04x}");
            let fix = Fix::set(label, "chip", &chip.name, "address", address.into());
            offers.push(Message::new(Code::BoardFound, words).about(subject.clone()).with_fix(fix));
        }
    }
    offers
}

/// Tries a model's addresses on an I2C bus, between flushes and without writing a register.
#[utoipa::path(post, path = "/api/v1/find-chips", request_body = FindRequest, security(("password" = [])), responses(
    (status = 200, description = "What answered", body = FoundChips),
    (status = 409, description = "Other searches of this bus are under way", body = ApiError),
    (status = 422, description = "No such I2C bus, or no such model for I2C", body = ApiError),
    (status = 503, description = "The bus has a fault", body = ApiError),
))]
pub async fn find_chips(
    admin: AdminState,
    Json(request): Json<FindRequest>,
) -> Result<Json<FoundChips>, ApiError> {
    let running = admin.gateway.frames.running();
    let name = Quoted(&request.bus);
    let index = running.config.buses.position(|bus| bus.name == request.bus);
    let index = index.ok_or_else(|| ApiError::invalid(format!("there is no bus named {name}")))?;
    let running_bus = &running.buses[index];
    let bus = &running_bus.config.bus;
    if bus.wiring.kind != BusKind::I2c {
        let error = format!("bus {name} is not I2C, the only kind on which chips answer");
        return Err(ApiError::invalid(error));
    }
    let model = MODELS.iter().find(|model| model.name == request.model);
    let attachment = model.and_then(|model| model.on(BusKind::I2c)).ok_or_else(|| {
        ApiError::invalid(format!("there is no model {} for I2C", Quoted(&request.model)))
    })?;

    let has_driver = |address| sysfs::i2c_address_has_driver(&bus.wiring.device, address);
    let (search, answer) = Search::new(bus, attachment, has_driver);
    if !running_bus.mailbox.post_search(search) {
        let error = format!("bus {name} is being searched already: try again in a moment");
        return Err(ApiError::new(StatusCode::CONFLICT, error));
    }
    let why = match tokio::time::timeout(TIME_LIMIT, answer).await {
        Ok(Ok(Ok(addresses))) => {
            let offers = offers(&running, index, &request.model, &addresses);
            let doubtful = addresses.iter().copied().filter_map(doubtful).collect();
            return Ok(Json(FoundChips { addresses, offers, doubtful }));
        }
        Ok(Ok(Err(fault))) => fault.to_string(),
        Ok(Err(_)) | Err(_) => "it is too busy, or has just been removed".to_owned(),
    };
    let error = format!("bus {name} cannot be searched, since {why}");
    Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error))
}
