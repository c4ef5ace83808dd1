//! The scheduler. Each file imports only files listed before it.
//!
//! | file | job |
//! |---|---|
//! | `unwind`, `arena`, `job` | closures as one-word jobs that never unwind |
//! | `bitset`, `queue`, `inbox` | shared containers |
//! | `lineage` | which waiters a piece of work descends from |
//! | `occupancy`, `bell`, `timeline`, `tally`, `place` | one worker's state |
//! | `config`, `spares`, `roster`, `registry` | one pool's state |
//! | `sleep` | waking and parking idle workers |
//! | `worker`, `strand` | the thread that holds a place, and what it is running |
//! | `submit`, `group` | detached jobs and scope tasks |
//! | `search`, `wait` | finding work, and waiting while helping |
//! | `entry`, `impatient`, `adoption` | coming in from outside: with a place, without one, or for good |
//! | `fork`, `scoped`, `serve` | `join`, `scope`, and a thread's life |
//! | `services` | what tasks need from a worker |
//!
//! `docs/architecture.md` explains the protocols.

mod adoption;
mod arena;
mod bell;
mod bitset;
mod config;
mod entry;
pub(crate) mod fork;
mod group;
mod impatient;
mod inbox;
mod job;
mod lineage;
mod occupancy;
mod place;
mod queue;
mod registry;
pub(crate) mod roster;
mod scoped;
mod search;
mod serve;
mod services;
mod sleep;
mod spares;
mod strand;
mod submit;
mod tally;
pub(crate) mod timeline;
pub(crate) mod unwind;
mod wait;
mod worker;

pub use config::Waiting;
pub(crate) use config::{Config, Handlers};
pub(crate) use entry::Seat;
pub(crate) use group::Group;
pub(crate) use job::Job;
pub(crate) use queue::Queue;
pub(crate) use registry::{Registry, StartSpare};
pub(crate) use serve::Shift;
pub(crate) use services::Event;
pub(crate) use submit::Lane;
pub(crate) use tally::Tally;
pub(crate) use worker::Worker;
