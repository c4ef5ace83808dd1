//! Keeps spares that are back from blocking from all computing at once.
//!
//! A spare cannot exit in the middle of a job. So when a loop's items each block briefly, every spare
//! that was started keeps its share of the loop. Here they take turns.
//!
//! This only saves time. The spare that has the turn may be waiting for one that is held here, so
//! when it has blocked or computed for a while and no turn has passed, all go on, and the throttle is off for a second.

use std::collections::VecDeque;
use std::sync::PoisonError;
use std::time::Duration;

use crate::sync::{Arc, Instant, Mutex, Parker, reached};

const LONGEST_TURN: Duration = Duration::from_millis(50);
const TIME_OFF: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Line {
    held: VecDeque<Arc<Parker>>,
    /// How many spares have ever joined the line, and how many have left it.
    joined: u64,
    left: u64,
    turned_off: Option<Instant>,
}

impl Line {
    fn release_first(&mut self) {
        if let Some(parker) = self.held.pop_front() {
            self.left += 1;
            parker.unpark();
        }
    }
}

/// In each method, `excess` says how many more spares there are than the pool wants to compute. It
/// counts those that are held here.
pub(super) struct Throttle(Mutex<Line>);

impl Throttle {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Line::default()))
    }

    fn with_line<R>(&self, change: impl FnOnce(&mut Line) -> R) -> R {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Returns when the calling spare may compute. `effort` gives the processor time that the other
    /// spares have used, and whether one of them is runnable.
    pub(super) fn wait_for_turn(
        &self,
        excess: impl Fn() -> usize,
        effort: impl Fn() -> (Duration, bool),
    ) {
        let parker = Arc::<Parker>::default();
        let joined = self.with_line(|line| {
            let is_off = line.turned_off.is_some_and(|then| then.elapsed() < TIME_OFF);
            if is_off || excess() <= line.held.len() {
                return None;
            }
            line.held.push_back(parker.clone());
            line.joined += 1;
            Some((line.joined, line.left))
        });
        let Some((number, mut left)) = joined else { return };
        reached("spare: throttled");
        let mut used_before = None;
        while left < number {
            let has_timed_out = parker.park_timeout(LONGEST_TURN);
            let left_before = std::mem::replace(&mut left, self.with_line(|line| line.left));
            if left != left_before {
                used_before = None;
            } else if has_timed_out && left + 1 == number {
                // Threads that only lack a processor have not had their turn.
                let (used, is_runnable) = effort();
                // The sum falls when a spare exits.
                let before = used_before.map_or(used, |before| used.min(before));
                used_before = Some(before);
                if !is_runnable || used - before >= LONGEST_TURN {
                    return self.turn_off();
                }
            }
        }
    }

    fn turn_off(&self) {
        self.with_line(|line| {
            line.turned_off = Some(Instant::now());
            while !line.held.is_empty() {
                line.release_first();
            }
        });
    }

    /// Call this when the excess has fallen.
    pub(super) fn pass_turns(&self, excess: impl Fn() -> usize) {
        self.with_line(|line| {
            while line.held.len() > excess() {
                line.release_first();
            }
        });
    }
}
