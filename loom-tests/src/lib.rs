//! What the models share. Run them with `cargo loom`.
#![cfg(feature = "models")]

#[cfg(not(purloin_loom))]
compile_error!("without `--cfg purloin_loom` the models check nothing; is RUSTFLAGS set?");

pub mod deque;
mod explore;
pub mod history;
pub mod parcels;
pub mod stack;
#[cfg(not(crossbeam_loom))]
pub mod states;

pub use explore::{Model, Outcomes, is_deep};
