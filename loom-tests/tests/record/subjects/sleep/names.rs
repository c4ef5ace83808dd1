//! Turns the steps of the sleep protocol into the lines that its machine shows.

use std::collections::HashMap;

use crate::recorder::{acting_as, describe, end_sampled, say};
use crate::sync::Release;
use crate::sync::steps::Step;

/// Gives the protocol's atomics the names that they have in the proof.
#[derive(Default)]
pub struct Names {
    /// For each atomic, the file that made it, and how many that file had made before.
    origins: HashMap<u64, (&'static str, u64)>,
    /// The workers on the idle stack.
    idle: Vec<u64>,
    pub is_built: bool,
}

impl Names {
    pub fn translate(&mut self, step: &Step<'_>) {
        let Some(atomic) = step.atomic else {
            if self.is_built && !matches!(step.what, "pin" | "unpin" | "retire") {
                say(&describe(step, ""), step.values);
            }
            return;
        };
        let file = atomic.made_at.file().rsplit('/').next().unwrap();
        if step.what == "new" {
            let earlier = self.origins.values().filter(|origin| origin.0 == file).count();
            self.origins.insert(atomic.number, (file, earlier as u64));
            return;
        }
        // A CAS that fails is a load. Orderings are left out, as total store order has no use for them.
        let (what, values) = match step.values {
            [_, _, seen, 0] => ("load", vec![*seen]),
            [old, new, _, _] => ("cas", vec![*old, *new]),
            values => (step.what, values.to_vec()),
        };
        match (self.origins[&atomic.number], what) {
            (("counter.rs", 0), _) => say(&format!("{what} searching"), &values),
            // The other counter is of the threads that are awake. At zero the pool has ended.
            (("counter.rs", _), "fetch_sub") if values == [1, 1] => end_sampled(),
            (("stack.rs", _), "load") => say("load idle", &[(values[0] != 0).into()]),
            (("stack.rs", _), _) if step.orderings[0] == Release => {
                self.idle.push(acting_as() as u64);
                say("push idle", &[acting_as() as u64]);
            }
            (("stack.rs", _), _) => say("pop idle", &[self.idle.pop().unwrap()]),
            (("bitset.rs", _), "fetch_and") => say("remove stealable", &[!values[0], values[1]]),
            (("bitset.rs", _), _) => say(&format!("{what} stealable"), &values),
            ((file @ ("bell.rs" | "occupancy.rs"), place), _) => {
                let name = file.trim_end_matches(".rs");
                say(&format!("{what} {name}"), &[&[place], &values[..]].concat());
            }
            // The rest belong to waiters and to parking.
            _ => {}
        }
    }
}
