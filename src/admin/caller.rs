//! What a request's head says about the change that it asks for.

use axum::Extension;
use axum::extract::FromRequestParts;
use axum::extract::rejection::ExtensionRejection;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};

use super::access::is_loopback_name;
use super::server::Peer;
use crate::control::store::{Author, Client, Conditions};

pub struct Caller {
    based_on: Option<Vec<String>>,
    client: Client,
}

impl Caller {
    pub fn conditions(self, author: Author, dry_run: bool) -> Conditions {
        Conditions { author, based_on: self.based_on, dry_run, client: Some(self.client) }
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Caller {
    type Rejection = ExtensionRejection;

    async fn from_request_parts(head: &mut Parts, state: &S) -> Result<Self, Self::Rejection> {
        let Extension(peer) = Extension::<Peer>::from_request_parts(head, state).await?;
        let host = head.headers.get(header::HOST).and_then(|host| host.to_str().ok());
        let client =
            Client { reached_at: peer.to, uses_loopback_name: host.is_none_or(is_loopback_name) };
        Ok(Self { based_on: if_match(&head.headers), client })
    }
}

/// The revisions that `If-Match` lists, or `None` if any will do.
fn if_match(headers: &HeaderMap) -> Option<Vec<String>> {
    let mut revisions = Vec::new();
    for list in headers.get_all(header::IF_MATCH) {
        for tag in list.to_str().unwrap_or_default().split(',') {
            // A compressing proxy marks an ETag as weak.
            revisions.push(tag.trim().trim_start_matches("W/").trim_matches('"').to_owned());
        }
    }
    let takes_any = revisions.is_empty() || revisions == ["*"];
    (!takes_any).then_some(revisions)
}
