//! Random programs: what they are, how they are made and written down, and how they shrink.
//!
//! `src/machine` runs one, and `docs/random-programs.md` describes the checks.

mod generate;
mod legal;
mod program;
mod shrink;
mod text;
mod well_formed;

pub use generate::Size;
pub use program::{Api, FLAGS, Kind, LOCKS, Node, Op, Place, Pool, Program};
