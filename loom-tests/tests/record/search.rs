//! Runs loom on this crate's copy of the code, which `loom_tests::Model` knows nothing of.

use crate::sync::model;

#[derive(Clone, Copy)]
pub struct Search {
    exposes_races: bool,
    preemptions: Option<usize>,
}

impl Search {
    pub fn plain() -> Self {
        Self { exposes_races: false, preemptions: None }
    }

    /// Also tries the schedules that loom alone skips.
    pub fn every_race() -> Self {
        Self { exposes_races: true, preemptions: None }
    }

    pub fn preemptions(self, bound: usize) -> Self {
        Self { preemptions: Some(bound), ..self }
    }

    /// Runs each case under every schedule. Afterwards the model's settings are the defaults again.
    pub fn each<C: Send + Sync + 'static>(self, cases: impl IntoIterator<Item = C>, run: fn(&C)) {
        for case in cases {
            let mut builder = loom::model::Builder::new();
            (builder.max_permutations, builder.max_duration) = (None, None);
            (builder.preemption_bound, builder.max_branches) = (self.preemptions, 20_000);
            builder.check(move || {
                if self.exposes_races {
                    model::expose_races();
                }
                run(&case);
            });
        }
        model::reset();
    }
}
