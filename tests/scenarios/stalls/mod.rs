//! Under `Waiting::Related`, a stall is relieved promptly, and nothing else is taken for one.
//!
//! A pool has stalled when a job is queued and every worker is blocked, or waits for something else.
//! A spare thread then runs that job.

mod like_rayon;
mod relief;
mod spares;
mod waits;
