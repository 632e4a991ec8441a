//! The route that looks for chips on an I2C bus.

use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AdminState, ApiError};
use crate::hardware::bus::{BusKind, sysfs};
use crate::hardware::chip::MODELS;
use crate::model::words::Quoted;
use crate::output::Search;

/// Long enough for 125 addresses between the flushes of a bus that is never idle.
const TIME_LIMIT: Duration = Duration::from_secs(8);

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
    let running_bus = running.buses.iter().find(|each| each.config.bus.name == request.bus);
    let running_bus =
        running_bus.ok_or_else(|| ApiError::invalid(format!("there is no bus named {name}")))?;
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
        Ok(Ok(Ok(addresses))) => return Ok(Json(FoundChips { addresses })),
        Ok(Ok(Err(fault))) => fault.to_string(),
        Ok(Err(_)) | Err(_) => "it is too busy, or has just been removed".to_owned(),
    };
    let error = format!("bus {name} cannot be searched, since {why}");
    Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error))
}
