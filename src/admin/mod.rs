//! The HTTP API and the page.

mod access;
mod bodies;
mod caller;
mod catalog;
mod changes;
mod edits;
mod error;
mod exports;
mod find;
mod fixtures;
mod history;
mod live;
mod looks;
pub mod mdns;
mod merge;
mod openapi;
mod page;
mod player;
mod reads;
mod report;
mod server;
mod shared_answers;
mod shows;
mod staff;
mod testing;
mod upkeep;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Extension, Router};
use tokio::net::TcpListener;
use utoipa::openapi::{OpenApi, PathItem};
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};
use utoipa_axum::routes;

use self::access::Access;
use self::bodies::Bodies;
use self::error::ApiError;
use self::live::Live;
use self::shared_answers::{JsonBytes, Kept, SharedAnswers};
use crate::gateway::Gateway;

/// What every handler can reach.
struct Admin {
    gateway: Arc<Gateway>,
    access: Access,
    live: Live,
    bodies: Bodies,
    answers: SharedAnswers,
}

type AdminState = axum::extract::State<Arc<Admin>>;
type Routes = OpenApiRouter<Arc<Admin>>;
/// Makes one path's handlers, and their part of the OpenAPI document.
type RouteMaker = fn() -> UtoipaMethodRouter<Arc<Admin>>;

/// The routes that work on the whole configuration. They need the password, where there is one, and
/// run one at a time.
const CONFIGURATION_ROUTES: &[RouteMaker] = &[
    || routes!(changes::get_config, changes::put_config),
    || routes!(changes::get_setup, changes::put_setup),
    || routes!(changes::get_csv, changes::put_csv),
    || routes!(edits::edits),
    || routes!(exports::list),
    || routes!(exports::file),
    || routes!(fixtures::layout),
    || routes!(merge::merge),
    || routes!(history::versions),
    || routes!(history::undo),
    || routes!(changes::reload),
    || routes!(changes::rewrite),
    || routes!(changes::record_scene),
    || routes!(looks::save),
    || routes!(looks::get, looks::remove),
    || routes!(player::plan),
];

/// The other routes that need the password.
const GUARDED_ROUTES: &[RouteMaker] = &[
    || routes!(testing::start_test, testing::end_test),
    || routes!(fixtures::slots),
    || routes!(reads::trace),
    || routes!(reads::devices),
    || routes!(history::events),
    || routes!(report::report),
    || routes!(upkeep::restart),
    || routes!(upkeep::change_password),
    || routes!(find::find_chips),
    || routes!(looks::preview, looks::end_preview),
    || routes!(player::start_recording, player::end_recording),
    || routes!(shows::download, shows::remove),
    || routes!(staff::set_password, staff::remove_password),
];

/// The routes that need the password, and take their bodies as a stream.
const STREAMING_ROUTES: &[RouteMaker] = &[|| routes!(shows::upload)];

/// The routes that the staff password opens too.
const STAFF_ROUTES: &[RouteMaker] = &[
    || routes!(player::get, player::put, player::release),
    || routes!(looks::list),
    || routes!(shows::list),
];

/// The routes that need no password.
const OPEN_ROUTES: &[RouteMaker] = &[
    || routes!(reads::status),
    || routes!(reads::access),
    || routes!(fixtures::fixtures),
    || routes!(live::stream),
    || routes!(catalog::catalog),
];

/// The routes that answer to any Host, since a monitor calls the board by whatever name it was
/// given.
const MONITORING_ROUTES: &[RouteMaker] = &[|| routes!(reads::health), || routes!(reads::metrics)];

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// The OpenAPI document is left empty, because it would double the memory that ledgate starts
    /// with.
    Serve,
    Describe,
}

fn collect(routes: &[RouteMaker], purpose: Purpose) -> Routes {
    let mut all = Routes::new();
    for route in routes {
        let (mut schemas, mut paths, handlers) = route();
        if purpose == Purpose::Serve {
            schemas.clear();
            paths.paths.values_mut().for_each(|item| *item = PathItem::default());
        }
        all = all.routes((schemas, paths, handlers));
    }
    all
}

/// Puts the routes behind their layers, and tells the OpenAPI document what each layer refuses.
fn router(admin: &Arc<Admin>, purpose: Purpose) -> (Router, OpenApi) {
    let for_staff = collect(STAFF_ROUTES, purpose)
        .route_layer(from_fn_with_state(admin.clone(), bodies::receive_first))
        .route_layer(from_fn_with_state(admin.clone(), access::require_either_password));
    let mut guarded = collect(CONFIGURATION_ROUTES, purpose)
        .route_layer(from_fn_with_state(admin.clone(), bodies::one_at_a_time))
        .merge(collect(GUARDED_ROUTES, purpose))
        .route_layer(from_fn_with_state(admin.clone(), bodies::receive_first))
        .merge(collect(STREAMING_ROUTES, purpose))
        .route_layer(from_fn_with_state(admin.clone(), access::require_password))
        .merge(for_staff);
    openapi::add_refusals(guarded.get_openapi_mut(), bodies::UPLOAD_REFUSALS);
    openapi::add_refusals(guarded.get_openapi_mut(), access::PASSWORD_REFUSALS);

    let api =
        Routes::with_openapi(openapi::empty()).merge(collect(OPEN_ROUTES, purpose)).merge(guarded);
    let (api, mut document) = api.split_for_parts();
    openapi::add_refusals(&mut document, access::FOREIGN_PAGE_REFUSALS);
    let (monitoring, monitoring_document) = collect(MONITORING_ROUTES, purpose).split_for_parts();
    document.merge(monitoring_document);
    openapi::add_refusals(&mut document, bodies::ANSWER_REFUSALS);
    openapi::add_parsing_refusals(&mut document);

    let rest_of_api =
        Router::new().route("/openapi.json", get(document_of_api)).fallback(no_such_route);
    let router = api
        .nest("/api/v1", rest_of_api)
        .fallback(get(page::file))
        .layer(from_fn_with_state(admin.clone(), access::refuse_foreign_pages))
        .merge(monitoring)
        .layer(from_fn_with_state(admin.clone(), bodies::limit_unsent))
        .layer(DefaultBodyLimit::max(crate::model::text::MAX_BYTES))
        .layer(from_fn(error::as_json))
        .layer(from_fn(page::security_headers))
        .layer(from_fn(server::take_turns))
        .with_state(admin.clone());
    (router, document)
}

async fn document_of_api(admin: AdminState) -> impl IntoResponse {
    let make = || JsonBytes::of(&router(&admin, Purpose::Describe).1);
    (Extension(Kept), admin.answers.document.get_or_init(make).clone())
}

async fn no_such_route() -> ApiError {
    ApiError::new(StatusCode::NOT_FOUND, "there is no such route: see /api/v1/openapi.json")
}

/// Serves until the process ends. Without a password, only pages from loopback names are trusted.
pub async fn serve(listener: TcpListener, gateway: Arc<Gateway>) {
    let admin = Arc::new(Admin {
        gateway,
        access: Access::default(),
        live: Live::default(),
        bodies: Bodies::default(),
        answers: SharedAnswers::default(),
    });
    let (router, _) = router(&admin, Purpose::Serve);
    tokio::join!(server::run(listener, router), admin.live.publish(&admin.gateway.observer));
}
