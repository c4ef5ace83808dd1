//! What the models share. Run them with `cargo loom`.
#![cfg(feature = "models")]

#[cfg(not(purloin_loom))]
compile_error!("without `--cfg purloin_loom` the models check nothing; is RUSTFLAGS set?");

mod explore;
pub mod replay;
pub mod states;

pub use explore::{Model, Outcomes, is_deep};
