//! Turns a slot that rises, or a contact that closes, into a choice.

use std::collections::HashMap;
use std::time::Instant;

use tokio::sync::mpsc;

use super::contacts::{READ_EVERY, WatchedContact};
use crate::config::Config;
use crate::config::player::triggers::{Cause, Trigger};
use crate::engine::frames::Frames;
use crate::hardware::bus::Fault;
use crate::merge::taps::Rise;

const QUEUED_RISES: usize = 16;

pub struct Triggers {
    rises: mpsc::Receiver<Rise>,
    contacts: Vec<WatchedContact>,
    last_fired: HashMap<Cause, Instant>,
}

impl Triggers {
    pub fn new(frames: &Frames) -> Self {
        let (sender, rises) = mpsc::channel(QUEUED_RISES);
        frames.report_rises(sender);
        Self { rises, contacts: Vec::new(), last_fired: HashMap::new() }
    }

    /// A contact that stays in the configuration keeps its line and its state.
    pub fn follow(&mut self, config: &Config) {
        let mut before = std::mem::take(&mut self.contacts);
        let triggers = &config.player.triggers;
        for trigger in triggers {
            let Cause::Contact(contact) = &trigger.cause else { continue };
            self.contacts.push(match before.iter().position(|each| each.contact == *contact) {
                Some(place) => before.swap_remove(place),
                None => WatchedContact::new(contact.clone()),
            });
        }
        self.last_fired.retain(|cause, _| triggers.iter().any(|trigger| trigger.cause == *cause));
    }

    /// Waits for a slot to rise, or until it is time to read the contacts. Returns what has fired.
    pub async fn next_causes(&mut self) -> Vec<Cause> {
        tokio::select! {
            Some(Rise { universe, index }) = self.rises.recv() => vec![Cause::Slot { universe, index }],
            () = tokio::time::sleep(READ_EVERY), if !self.contacts.is_empty() => {
                let mut closed = Vec::new();
                for watched in &mut self.contacts {
                    if watched.poll(Instant::now()) {
                        closed.push(Cause::Contact(watched.contact.clone()));
                    }
                }
                closed
            }
            else => std::future::pending().await,
        }
    }

    /// The trigger of a cause, unless it has fired too recently.
    pub fn fire<'a>(&mut self, cause: Cause, config: &'a Config) -> Option<&'a Trigger> {
        let trigger = config.player.triggers.iter().find(|trigger| trigger.cause == cause)?;
        if self.last_fired.get(&cause).is_some_and(|at| at.elapsed() < trigger.hold_off) {
            return None;
        }
        self.last_fired.insert(cause, Instant::now());
        Some(trigger)
    }

    pub fn faults(&self) -> Vec<Fault> {
        self.contacts.iter().filter_map(WatchedContact::fault).collect()
    }
}
