//! The route that merges two people's edits of the patch.

use axum::Json;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::config::merge_edits;
use crate::config::record::Record;
use crate::config::setup::Rows;
use crate::host::tasks::blocking;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MergeRequest {
    /// The rows that both began with.
    #[schema(value_type = Vec<BTreeMap<String, Value>>)]
    base: Rows,
    #[schema(value_type = Vec<BTreeMap<String, Value>>)]
    mine: Rows,
    #[schema(value_type = Vec<BTreeMap<String, Value>>)]
    theirs: Rows,
}

/// Merges two edits of the same patch rows. It changes nothing.
#[utoipa::path(post, path = "/api/v1/merge", security(("password" = [])), request_body = MergeRequest, responses(
    (status = 200, description = "The rows; one that cannot be merged is there twice", body = Vec<BTreeMap<String, Value>>),
))]
pub async fn merge(
    Json(MergeRequest { base, mine, theirs }): Json<MergeRequest>,
) -> Json<Vec<Record>> {
    let [base, mine, theirs] = [base, mine, theirs].map(|rows| rows.0.unwrap_or_default());
    Json(blocking(move || merge_edits::merge(&base, &mine, &theirs)).await)
}
