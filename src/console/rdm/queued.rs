//! The outcomes of SETs that were answered with ACK_TIMER. A controller collects each of them with
//! QUEUED_MESSAGE.

use std::collections::VecDeque;

use super::message::{Answer, Nack, Request, Uid};
use super::unsaved::BatchId;

/// Past this many, the oldest outcome is forgotten. It is an address and a label for each of a
/// universe's 512 fixtures.
const MAX_MESSAGES: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Unsaved(BatchId),
    Ready(Result<(), Nack>),
    /// The message is kept, since a controller may ask for its last message again.
    Collected(Result<(), Nack>),
}

#[derive(Debug)]
struct QueuedMessage {
    controller: Uid,
    responder: Uid,
    pid: u16,
    state: State,
}

impl QueuedMessage {
    fn is_for(&self, request: &Request) -> bool {
        self.controller == request.from && self.responder == request.to
    }

    fn is_outcome_of(&self, set: &Request) -> bool {
        self.is_for(set) && self.pid == set.pid
    }
}

/// The oldest message is first.
#[derive(Debug, Default)]
pub struct QueuedMessages(VecDeque<QueuedMessage>);

impl QueuedMessages {
    /// Owes a SET's sender the outcome of a batch, in place of any earlier outcome of the same
    /// parameter.
    pub fn owe(&mut self, set: &Request, batch: BatchId) {
        self.0.retain(|message| !message.is_outcome_of(set));
        if self.0.len() == MAX_MESSAGES {
            self.0.pop_front();
        }
        let state = State::Unsaved(batch);
        let (controller, responder) = (set.from, set.to);
        self.0.push_back(QueuedMessage { controller, responder, pid: set.pid, state });
    }

    pub fn settle(&mut self, batch: BatchId, outcome: Result<(), Nack>) {
        for message in self.0.iter_mut().filter(|message| message.state == State::Unsaved(batch)) {
            message.state = State::Ready(outcome);
        }
    }

    /// The answer to the SET itself: its outcome if that is known by now, which is then not queued.
    pub fn answer_to_set(&mut self, set: &Request) -> Answer {
        let found = self.0.iter().position(|message| message.is_outcome_of(set));
        if let Some(n) = found
            && let State::Ready(outcome) = self.0[n].state
        {
            self.0.remove(n);
            return outcome.into();
        }
        Answer::Timer
    }

    /// How many messages the request's sender can collect from its responder.
    pub fn count(&self, request: &Request) -> u8 {
        let theirs = self.0.iter().filter(|message| message.is_for(request));
        theirs.filter(|message| matches!(message.state, State::Ready(_))).count() as u8
    }

    /// The answer to QUEUED_MESSAGE.
    pub fn collect(&mut self, request: &Request) -> Answer {
        self.0.retain(|m| !(m.is_for(request) && matches!(m.state, State::Collected(_))));
        let Some(message) = self.0.iter_mut().find(|message| message.is_for(request)) else {
            return Answer::NothingQueued;
        };
        let State::Ready(outcome) = message.state else { return Answer::Timer };
        message.state = State::Collected(outcome);
        Answer::OfEarlierSet { pid: message.pid, outcome }
    }

    /// The answer to a QUEUED_MESSAGE that asks for the last message again.
    pub fn repeat(&self, request: &Request) -> Answer {
        for message in self.0.iter().filter(|message| message.is_for(request)) {
            if let State::Collected(outcome) = message.state {
                return Answer::OfEarlierSet { pid: message.pid, outcome };
            }
        }
        Answer::NothingQueued
    }
}
