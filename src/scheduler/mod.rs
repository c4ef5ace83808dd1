//! The scheduler. `docs/architecture.md` explains it, in three nouns:
//!
//! - A *job* is a closure that has not run. A *fork* is one that its maker waits for: the second
//!   half of a join, or a scope's task. Any other that a worker makes is *detached*.
//! - A *place* is a seat in a pool. A thread runs jobs only while it holds one, as a [`Worker`].
//! - A job's *lineage* is the chain of waits that need it. Under `Waiting::Related`, a waiter runs
//!   only work that leads to it.
//!
//! Each module imports only those above it here, or those in its own row.
//!
//! | module | job |
//! |---|---|
//! | `job/` | closures as one-word jobs that never unwind; tickets |
//! | `config` | a pool's settings |
//! | `queues/` | where jobs wait, and the order in which they leave |
//! | `bitset`, `lineage/` | what a waiter may run: records, labels, helpers and mailboxes |
//! | `observe/` | statistics, each worker's status, and the timeline |
//! | `sleep/` | spinning, parking and waking: searchers, sleepers, waiters, bells and the monitor's alarm |
//! | `places/` | regular and extra places, and the count of spare threads |
//! | `futures`, `stalls` | what a pool keeps about its futures, and about its stalls |
//! | `registry`, `worker` | a pool, and the thread that holds one of its places |
//! | `snapshot` | a picture of a pool, for a dump |
//! | `isolation`, `submit` | marking work as isolated; queueing jobs |
//! | `group`, `fifo` | counting, queueing and running a scope's tasks |
//! | `run`, `moving` | running a job that was found; moving forks to mailboxes |
//! | `search/` | finding any job, a related one, or an unrelated one of some kinds |
//! | `monitor/` | telling a stall from work, and relieving it |
//! | `wait/` | waiting, under each of the two rules |
//! | `blocking`, `join` | what a worker does when it blocks, and when it forks |
//! | `detach`, `enter` | jobs that nobody waits for, and calls from outside |
//! | `scope`, `tasks` | a scope's owner, and a task's runner and joiner |
//! | `serve`, `lifecycle` | the life of a pool's thread, and the pool's end |

mod bitset;
pub(crate) mod blocking;
mod config;
pub(crate) mod detach;
pub(crate) mod enter;
mod fifo;
pub(crate) mod futures;
mod group;
pub(crate) mod isolation;
mod job;
pub(crate) mod join;
pub(crate) mod lifecycle;
mod lineage;
pub(crate) mod monitor;
mod moving;
mod observe;
mod places;
mod queues;
mod registry;
mod run;
pub(crate) mod scope;
pub(crate) mod search;
mod serve;
mod sleep;
pub(crate) mod snapshot;
mod stalls;
pub(crate) mod submit;
pub(crate) mod tasks;
mod wait;
mod worker;

#[cfg(purloin_loom)]
pub use bitset::BitSet;
pub use config::Waiting;
pub(crate) use config::{Config, Handlers, Steer};
pub(crate) use enter::Entry;
pub(crate) use fifo::FifoTasks;
pub(crate) use group::Group;
pub(crate) use job::{Claim, Claimable, Job, Offer, unwind};
pub(crate) use lineage::{SharedRecord, TaskMark};
pub(crate) use observe::Tally;
pub(crate) use observe::status::{Stacked, WaitKind};
#[cfg(feature = "trace")]
pub(crate) use observe::timeline;
pub(crate) use registry::{Launcher, Registry, SpareJob};
pub(crate) use serve::Assignment;
pub(crate) use submit::Destination;
pub(crate) use worker::Worker;
