//! What a console sees: the Art-Net node, RDM, DDP's answers, fixture profiles and the exports.

pub mod answers;
pub mod export;
pub mod node;
pub mod profile;
pub mod rdm;
