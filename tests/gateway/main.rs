//! The real binary, through its command line, its UDP ports and its HTTP API.

mod access;
mod changes;
mod chips;
mod commands;
mod ddp;
mod doctor;
mod dropped;
mod exports;
mod fixtures;
mod harness;
mod history;
mod levels;
mod memory;
mod never_lost;
mod packets;
mod protocols;
mod pwm;
mod rdm;
mod released;
mod show_goes_on;
mod upkeep;
