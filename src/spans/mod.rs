//! Carrying `tracing`'s spans to the threads that do the work. Without the feature, none of this
//! does anything, or takes any room.
//!
//! An *origin* is the span that was current where a loop, a scope, a task, a detached job or a call
//! from outside began. A stolen half takes the nearest origin, so a `join` never asks for a span.

#[cfg_attr(feature = "tracing", path = "traced.rs")]
#[cfg_attr(not(feature = "tracing"), path = "untraced.rs")]
mod origin;

pub(crate) use origin::{Origin, carry, carry_call, for_half};
