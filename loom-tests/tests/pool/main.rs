//! Models of the real pool, through its public interface.
//!
//! Whoever needs a job to run blocks on a loom primitive until it has, so a lost wake-up is a
//! deadlock. Data travels in loom cells, so a missing release or acquire is a reported race.
#![cfg(feature = "models")]

mod poison;
mod props;
mod search;
mod staging;

mod admission;
mod adopted;
mod calls;
mod doubt;
mod ending;
mod futures;
mod in_hand;
mod join;
mod joined;
mod loops;
mod monitor;
mod places;
mod queues;
mod refused;
mod relief;
mod reuse;
mod scope;
mod sleep;
mod spares;
mod stale;
mod steering;
mod tasks;
mod waiting;
