//! Timing contenders in alternation, so that drift in the machine hits them all alike.

use std::time::{Duration, Instant};

use super::Contender;

/// A run is repeated until it lasts this long.
const SAMPLE: Duration = Duration::from_millis(25);
/// Rounds go on for this long, within the bounds below.
const BUDGET: Duration = Duration::from_secs(5);
const ROUNDS: std::ops::RangeInclusive<usize> = 7..=31;

/// One contender's cost in seconds, round by round.
pub struct Series {
    pub name: String,
    pub costs: Vec<f64>,
}

impl Series {
    pub fn median(&self) -> f64 {
        median(self.costs.clone())
    }

    /// The peer's cost over this one's: the median of the rounds' pairs.
    pub fn ratio_to(&self, peer: &Series) -> f64 {
        median(peer.costs.iter().zip(&self.costs).map(|(peer, ours)| peer / ours).collect())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Warms the contender up, and returns how many runs make a sample.
fn calibrate(contender: &mut Contender) -> u64 {
    let mut times = 1;
    loop {
        let start = Instant::now();
        if (contender.run)(times).max(start.elapsed()) >= SAMPLE {
            return times;
        }
        times *= 2;
    }
}

pub fn alternate(mut contenders: Vec<Contender>) -> Vec<Series> {
    let times: Vec<_> = contenders.iter_mut().map(calibrate).collect();
    let mut all: Vec<_> =
        contenders.iter().map(|it| Series { name: it.name.into(), costs: Vec::new() }).collect();
    let start = Instant::now();
    for round in 0..*ROUNDS.end() {
        if round >= *ROUNDS.start() && start.elapsed() > BUDGET {
            break;
        }
        for turn in 0..all.len() {
            // Nobody always follows the same rival, and its threads get time to go to sleep.
            let at = if round % 2 == 0 { turn } else { all.len() - 1 - turn };
            std::thread::sleep(Duration::from_millis(2));
            all[at].costs.push((contenders[at].run)(times[at]).as_secs_f64() / times[at] as f64);
        }
    }
    all
}
