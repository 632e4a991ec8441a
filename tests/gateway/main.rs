//! The real binary, through its command line, its UDP ports and its HTTP API.

mod access;
mod authors;
mod changes;
mod chips;
mod commands;
mod crowds;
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
mod owners;
mod packets;
mod pairs;
mod protocols;
mod pwm;
mod rdm;
mod released;
mod show_goes_on;
mod upkeep;
mod verdicts;
