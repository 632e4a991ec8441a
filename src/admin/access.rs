//! Who may do what: the Host and Origin checks, the password, and slowing down guesses.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use subtle::ConstantTimeEq;

use super::openapi::LayerRefusal;
use super::server::Peer;
use super::{AdminState, ApiError};
use crate::control::password::Login;

/// What each wrong guess adds to its sender's wait.
const PENALTY: Duration = Duration::from_millis(500);
/// A sender that would have to wait longer is turned away, without its guess being looked at.
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const MAX_GUESSERS: usize = 64;

pub const PASSWORD_REFUSALS: &[LayerRefusal] = &[
    (StatusCode::UNAUTHORIZED, "The password is missing or wrong"),
    (StatusCode::TOO_MANY_REQUESTS, "Too many wrong passwords"),
];
pub const FOREIGN_PAGE_REFUSALS: &[LayerRefusal] =
    &[(StatusCode::FORBIDDEN, "The Origin or the Host is foreign")];

#[derive(Default)]
pub struct Access {
    /// Until when each sender of wrong guesses must wait. Past the limit, further senders share one
    /// entry.
    waits: Mutex<HashMap<Option<IpAddr>, Instant>>,
}

impl Access {
    /// Books a guess, and returns when to answer it; `None` if the sender has too many waiting. A
    /// right guess waits behind wrong ones too, or the speed of its answer would give it away.
    fn book(&self, from: IpAddr, right: bool, now: Instant) -> Option<Instant> {
        // One IPv6 host has a whole /64 to send from.
        let from = match from.to_canonical() {
            IpAddr::V6(ip) => (ip & Ipv6Addr::from_bits(u128::MAX << 64)).into(),
            v4 => v4,
        };
        let mut waits = self.waits.lock().unwrap_or_else(PoisonError::into_inner);
        waits.retain(|_, until| *until > now);
        let has_own_entry = waits.len() < MAX_GUESSERS || waits.contains_key(&Some(from));
        let key = has_own_entry.then_some(from);
        let until = waits.get(&key).copied().unwrap_or(now);
        if until - now >= LONGEST_WAIT {
            return None;
        }
        if right {
            return Some(until);
        }
        waits.insert(key, until + PENALTY);
        Some(until + PENALTY)
    }

    /// `staff` is a second password that will do.
    pub async fn check(
        &self,
        login: Login,
        staff: Option<String>,
        headers: &HeaderMap,
        from: IpAddr,
    ) -> Result<(), ApiError> {
        let password = match login {
            Login::NotNeeded => return Ok(()),
            Login::With(password) => Some(password),
            Login::Closed => None,
            Login::Impossible(_) if staff.is_some() => None,
            Login::Impossible(fault) => {
                return Err(ApiError::new(StatusCode::UNAUTHORIZED, fault.to_string()));
            }
        };
        let authorization = headers.get(header::AUTHORIZATION).map(|value| value.as_bytes());
        let bearer = authorization.and_then(|value| value.split_at_checked(7));
        let Some((_, guess)) = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"bearer "))
        else {
            let error =
                "this needs the admin password: send it as Authorization: Bearer <password>";
            return Err(ApiError::new(StatusCode::UNAUTHORIZED, error));
        };
        let is_guess = |password: &String| bool::from(guess.ct_eq(password.as_bytes()));
        let right = password.iter().chain(&staff).any(is_guess);
        let now = Instant::now();
        let Some(answer_at) = self.book(from, right, now) else {
            return Err(ApiError::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too many wrong passwords: wait a few seconds",
            ));
        };
        if answer_at > now {
            tokio::time::sleep_until(answer_at.into()).await;
        }
        if right {
            Ok(())
        } else {
            Err(ApiError::new(StatusCode::UNAUTHORIZED, "the password is wrong"))
        }
    }
}

pub async fn require_password(
    admin: AdminState,
    peer: axum::Extension<Peer>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    admin.access.check(admin.gateway.password.login(), None, request.headers(), peer.from).await?;
    Ok(next.run(request).await)
}

pub async fn require_either_password(
    admin: AdminState,
    peer: axum::Extension<Peer>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let login = admin.gateway.password.login();
    let staff = admin.gateway.staff_password.text();
    admin.access.check(login, staff, request.headers(), peer.from).await?;
    Ok(next.run(request).await)
}

pub fn is_loopback_name(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().trim_matches(['[', ']']);
    !host.contains('@')
        && (name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback()))
}

/// Keeps other web sites from using a visitor's browser to reach the gateway. Without a password
/// the Host must be a loopback name too, since a site can point its own name at 127.0.0.1.
pub async fn refuse_foreign_pages(
    admin: AdminState,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let headers = request.headers();
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text(header::HOST);
    if !admin.gateway.password.is_needed() && !host.is_none_or(is_loopback_name) {
        let error = "this Host is refused: use localhost, or behind a proxy set require_password \
                     under [http]";
        return Err(ApiError::new(StatusCode::FORBIDDEN, error));
    }
    let same = |origin: &str| {
        origin
            .split_once("://")
            .zip(host)
            .is_some_and(|((_, from), host)| from.eq_ignore_ascii_case(host))
    };
    if !text(header::ORIGIN).is_none_or(same) {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            "requests from another site's page (Origin) are refused",
        ));
    }
    Ok(next.run(request).await)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guesses_are_slowed_for_their_sender_alone_and_the_table_is_bounded() {
        let (access, now) = (Access::default(), Instant::now());
        let (guesser, admin) = (IpAddr::from([10, 0, 0, 1]), IpAddr::from([10, 0, 0, 2]));
        let answered = (0..100).filter_map(|_| access.book(guesser, false, now)).count();
        assert_eq!(answered, 6);
        assert_eq!(access.book(guesser, true, now), None, "a right guess must not jump the queue");
        assert_eq!(access.book(admin, true, now), Some(now));
        assert!(access.book(guesser, true, now + LONGEST_WAIT).is_some());

        let spread =
            (0..10_000u32).filter_map(|n| access.book(n.to_be_bytes().into(), false, now)).count();
        assert!(spread <= MAX_GUESSERS + 6, "{spread} guesses were looked at");
    }
}
