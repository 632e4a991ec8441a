//! The HTTP API and the page.

mod access;
mod bodies;
mod caller;
mod catalog;
mod changes;
mod error;
mod exports;
mod find;
mod fixtures;
mod history;
mod live;
mod openapi;
mod page;
pub mod password;
mod reads;
mod report;
mod server;
mod testing;
mod upkeep;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::get;
use axum::{Json, Router};
use tokio::net::TcpListener;
use utoipa::openapi::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::access::Access;
use self::bodies::Bodies;
use self::error::ApiError;
use self::live::Live;
use self::password::Password;
use crate::gateway::Gateway;

/// What every handler can reach.
struct Admin {
    gateway: Arc<Gateway>,
    access: Access,
    live: Live,
    bodies: Bodies,
}

type Shared = axum::extract::State<Arc<Admin>>;
type Routes = OpenApiRouter<Arc<Admin>>;

/// The routes that work on the whole configuration. They need the password, where there is one, and
/// run one at a time. Each `routes!` is one path.
fn configuration_routes() -> Routes {
    Routes::new()
        .routes(routes!(changes::get_config, changes::put_config))
        .routes(routes!(changes::get_setup, changes::put_setup))
        .routes(routes!(changes::get_csv, changes::put_csv))
        .routes(routes!(exports::list))
        .routes(routes!(exports::file))
        .routes(routes!(fixtures::layout))
        .routes(routes!(history::versions))
        .routes(routes!(history::undo))
        .routes(routes!(changes::reload))
        .routes(routes!(changes::rewrite))
        .routes(routes!(changes::record_scene))
}

/// The other routes that need the password.
fn guarded_routes() -> Routes {
    Routes::new()
        .routes(routes!(testing::start_test, testing::end_test))
        .routes(routes!(fixtures::slots))
        .routes(routes!(reads::trace))
        .routes(routes!(reads::devices))
        .routes(routes!(history::events))
        .routes(routes!(report::report))
        .routes(routes!(upkeep::restart))
        .routes(routes!(upkeep::change_password))
        .routes(routes!(find::find_chips))
}

/// The routes that need no password.
fn open_routes() -> Routes {
    Routes::new()
        .routes(routes!(reads::status))
        .routes(routes!(reads::access))
        .routes(routes!(fixtures::fixtures))
        .routes(routes!(live::stream))
        .routes(routes!(catalog::catalog))
}

/// The routes that answer to any Host, since a monitor calls the board by its own name for it.
fn monitoring_routes() -> Routes {
    Routes::new().routes(routes!(reads::health)).routes(routes!(reads::metrics))
}

/// Puts the routes behind their layers, and tells the OpenAPI document what each layer refuses.
fn router(admin: &Arc<Admin>) -> (Router, OpenApi) {
    let mut guarded = configuration_routes()
        .route_layer(from_fn_with_state(admin.clone(), bodies::one_at_a_time))
        .merge(guarded_routes())
        .route_layer(from_fn_with_state(admin.clone(), bodies::receive_first))
        .route_layer(from_fn_with_state(admin.clone(), access::require_password));
    openapi::add_refusals(guarded.get_openapi_mut(), bodies::UPLOAD_REFUSALS);
    openapi::add_refusals(guarded.get_openapi_mut(), access::PASSWORD_REFUSALS);

    let api = Routes::with_openapi(openapi::empty()).merge(open_routes()).merge(guarded);
    let (api, mut document) = api.split_for_parts();
    openapi::add_refusals(&mut document, access::FOREIGN_PAGE_REFUSALS);
    let (monitoring, monitoring_document) = monitoring_routes().split_for_parts();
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
        .layer(DefaultBodyLimit::max(crate::text::MAX_BYTES))
        .layer(from_fn(error::as_json))
        .layer(from_fn(page::security_headers))
        .with_state(admin.clone());
    (router, document)
}

/// It is made when it is asked for, which is seldom, and takes no memory meanwhile.
async fn document_of_api(admin: Shared) -> Json<OpenApi> {
    let (_, document) = router(&admin);
    Json(document)
}

async fn no_such_route() -> ApiError {
    ApiError::new(StatusCode::NOT_FOUND, "there is no such route: see /api/v1/openapi.json")
}

/// Serves until the process ends. Without a `password`, only pages from loopback names are trusted.
pub async fn serve(listener: TcpListener, gateway: Arc<Gateway>, password: Option<Password>) {
    let admin = Arc::new(Admin {
        gateway,
        access: Access::new(password),
        live: Live::default(),
        bodies: Bodies::default(),
    });
    let (router, _) = router(&admin);
    tokio::join!(server::run(listener, router), admin.live.publish(&admin.gateway));
}
