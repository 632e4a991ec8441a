//! The parts of the OpenAPI document that no single route can know.

use axum::http::StatusCode;
use utoipa::OpenApi;
use utoipa::openapi::path::{Operation, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Content, Ref, RefOr, ResponseBuilder};

use super::error::ApiError;
use crate::observe::status::LiveLevels;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "ledgate",
        description = "Watch and configure an Art-Net, sACN and DDP gateway for LED driver chips."
    ),
    components(schemas(ApiError, LiveLevels))
)]
struct Api;

/// The document, still without routes.
pub fn empty() -> openapi::OpenApi {
    let mut document = Api::openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("password", bearer);
    document
}

/// A status that comes from a layer in front of the routes, and what it means.
pub type LayerRefusal = (StatusCode, &'static str);

/// Lists a layer's refusals under every route that the document has so far.
pub fn add_refusals(document: &mut openapi::OpenApi, refusals: &[LayerRefusal]) {
    for operation in operations(document) {
        for &(status, meaning) in refusals {
            add_refusal(operation, status, meaning);
        }
    }
}

/// Lists what axum answers to a query or a body that a route cannot read.
pub fn add_parsing_refusals(document: &mut openapi::OpenApi) {
    for operation in operations(document) {
        let mut parameters = operation.parameters.iter().flatten();
        let has_query = parameters.any(|parameter| {
            !matches!(parameter, RefOr::T(known) if known.parameter_in == ParameterIn::Header)
        });
        let takes_json = matches!(
            &operation.request_body,
            Some(RefOr::T(body)) if body.content.contains_key("application/json")
        );
        if has_query || takes_json {
            add_refusal(operation, StatusCode::BAD_REQUEST, "The request cannot be read");
        }
        if takes_json {
            let not_json = "Content-Type is not application/json";
            add_refusal(operation, StatusCode::UNSUPPORTED_MEDIA_TYPE, not_json);
            add_refusal(operation, StatusCode::UNPROCESSABLE_ENTITY, "The body has mistakes");
        }
    }
}

fn operations(document: &mut openapi::OpenApi) -> impl Iterator<Item = &mut Operation> {
    document.paths.paths.values_mut().flat_map(|path| {
        let methods = [&mut path.get, &mut path.put, &mut path.post, &mut path.delete];
        methods.into_iter().flatten()
    })
}

/// Adds a refusal to a route, unless the route describes that status itself.
fn add_refusal(operation: &mut Operation, status: StatusCode, meaning: &str) {
    let body = Content::new(Some(Ref::from_schema_name("ApiError")));
    let response = ResponseBuilder::new().description(meaning).content("application/json", body);
    operation.responses.responses.entry(status.as_str().to_owned()).or_insert(response.into());
}
