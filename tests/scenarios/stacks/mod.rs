//! A job runs on its thread's own stack while that has room, and then on a new one.
//!
//! Most pools here have one worker, so that a job which is yielded to or joined runs on top of the
//! job that waits for it.

mod chains;
mod like_rayon;
