//! Executions of the sleep protocol and the bell, for `proofs/Proofs/Sleep`. `pool.rs` explains the
//! scripts.

mod names;
mod pool;

use std::cell::RefCell;
use std::rc::Rc;

use loom::thread;

use crate::recorder::{begin, end_sampled, record};
use crate::search::Search;
use crate::sync::model::{self, Barrier};
use names::Names;
use pool::SmallPool;

type Case = (Barrier, &'static [&'static str]);

fn run(&(barrier, scripts): &Case) {
    model::set_barrier(barrier);
    let names = Rc::new(RefCell::new(Names::default()));
    let listener = names.clone();
    begin(&[(barrier == Barrier::Fences).into()], move |step| {
        listener.borrow_mut().translate(step)
    });
    let pool = Rc::new(SmallPool::new(scripts.len()));
    names.borrow_mut().is_built = true;
    // The first worker has the unit of activity that a pool starts with.
    for _ in 1..scripts.len() {
        pool.state.of(&*pool).add_activity();
    }
    let spawn = |me| {
        let pool = pool.clone();
        thread::spawn(move || pool.follow(me, scripts[me]))
    };
    let others: Vec<_> = (1..scripts.len()).map(spawn).collect();
    pool.follow(0, scripts[0]);
    for other in others {
        other.join().unwrap();
    }
    end_sampled();
}

#[test]
fn sleep() {
    use Barrier::{Absent, Fences};
    record("sleep", || {
        let two: [Case; 11] = [
            (Fences, &["+t", "z"]),
            (Fences, &["+", "szx"]),
            (Fences, &["s.+x", "szx"]),
            (Fences, &["cftf", "z"]),
            (Fences, &["cftur", "z"]),
            (Fences, &["cftrsx", "z"]),
            (Absent, &["cftf", "z"]),
            (Absent, &["cftl.fe", "z"]),
            (Absent, &["cftl.eRfttuu", "g"]),
            (Fences, &["cptp", "z"]),
            (Fences, &["s+q", "z"]),
        ];
        Search::plain().preemptions(2).each(two, run);
        // A waker finds the idle stack empty, and a worker lists itself just afterwards.
        Search::plain().preemptions(3).each([(Fences, &["+zx.z", "+"][..])], run);
        let three: [Case; 2] = [(Fences, &[".+", "zx", "+"]), (Fences, &["s.+x", "zxz", "+"])];
        Search::plain().preemptions(2).each(three, run);
    });
}
