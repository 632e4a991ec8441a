//! The route that edits the rig in lights and pixels.

use axum::Json;
use axum::extract::Query;
use axum::response::IntoResponse;
use serde::Serialize;
use serde_json::value::RawValue;
use tokio::sync::oneshot;
use utoipa::ToSchema;

use super::caller::Caller;
use super::changes::{ChangeQuery, IfMatch, Refusals, etag};
use super::{AdminState, ApiError};
use crate::config::file::ConfigText;
use crate::config::plan::{self, Edit, Outcome, Parting, Placed};
use crate::config::{Problem, Problems};
use crate::control::store::{Author, Changed};
use crate::host::tasks::blocking;
use crate::model::message::{Code, Fix};

#[derive(Serialize, ToSchema)]
struct Edited {
    #[serde(flatten)]
    changed: Changed,
    /// What was worked out, in sentences: addresses, lengths and new universes.
    summary: String,
    /// The fixtures that are new, or have other slots than before.
    placed: Vec<Placed>,
}

/// Gives each clash the one fix that parts them all. `unsaved` are the edits that must come first.
fn offer_to_part(warnings: &mut [Problem], outcome: &Outcome, unsaved: Option<&RawValue>) {
    let is_clash = |warning: &Problem| {
        warning.told.side_effect && warning.told.message.code == Code::SharedSlots
    };
    let clashes = warnings.iter().filter(|warning| is_clash(warning));
    let clashes = clashes.map(|clash| clash.told.message.subject.fixtures.as_slice());
    let Some(Parting { label, edit }) = outcome.parting(clashes) else { return };
    let mut edits: Vec<serde_json::Value> =
        unsaved.and_then(|edits| serde_json::from_str(edits.get()).ok()).unwrap_or_default();
    edits.push(edit);
    let fix = Fix::edits(label, edits.into());
    for clash in warnings.iter_mut().filter(|warning| is_clash(warning)) {
        clash.told.message.fix = Some(fix.clone());
    }
}

/// Adds, resizes, moves, swaps and sets, in the order given and as one change.
///
/// Channels, slots, wraps and universes are worked out. Where fixtures come to share slots, a
/// warning has a fix that parts them.
#[utoipa::path(post, path = "/api/v1/edits", params(ChangeQuery, IfMatch), security(("password" = [])), request_body = Vec<Edit>,
    responses((status = 200, description = "Saved and running", body = Edited), Refusals),
)]
pub async fn edits(
    admin: AdminState,
    Query(ChangeQuery { dry_run }): Query<ChangeQuery>,
    caller: Caller,
    Json(body): Json<Box<RawValue>>,
) -> Result<impl IntoResponse, ApiError> {
    let (edits, body) = blocking(move || (Json::from_bytes(body.get().as_bytes()), body)).await;
    let Json(edits) = edits?;
    let (send_outcome, outcome) = oneshot::channel();
    let edit = move |text: &str| {
        let (text, outcome) = plan::apply(text, edits)?;
        // The change runs to its end even if the client has gone.
        send_outcome.send(outcome).ok();
        Ok(ConfigText::new(text))
    };
    let result = admin.gateway.store.change(caller.conditions(Author::Person, dry_run), edit).await;
    let mut changed = result.map_err(|refused| refused.map_problems(Problems::without_lines))?;
    let outcome = outcome.await.expect("an accepted change has made its edits");
    let describe = move || {
        offer_to_part(&mut changed.warnings, &outcome, dry_run.then_some(&body));
        Edited { summary: outcome.summary(), placed: outcome.placed(), changed }
    };
    let edited = blocking(describe).await;
    Ok((etag(&edited.changed.revision), Json(edited)))
}
