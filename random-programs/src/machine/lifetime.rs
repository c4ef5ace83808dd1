//! Building pools, waiting for their detached jobs, and ending them.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Poll, Waker};

use random_programs::{Kind, Node, Op, Place, Pool, Program};

use super::blocks::Blocks;
use super::frame::mark_thread;
use super::peaks::PENDING;
use super::{
    Frame, Machine, Outcome, PROGRESS, Part, RUNS, catch, fault, halves, is_exact, resume,
};
use crate::api::{self, BroadcastContext, ThreadPool, ThreadPoolBuilder};
use crate::world::sync::{Condvar, Mutex, mpsc};
use crate::world::{self, thread};

/// Counts the detached jobs that have not ended, and their panics that no handler has had yet.
#[derive(Default)]
pub struct Ledger {
    open: AtomicUsize,
    lock: Mutex<()>,
    settled: Condvar,
}

impl Ledger {
    fn close_one(&self) {
        match self.open.fetch_sub(1, SeqCst) {
            0 => fault("result", "a panic handler was called without cause"),
            1 => {
                drop(self.lock.lock());
                self.settled.notify_all();
            }
            _ => {}
        }
    }

    pub(super) fn wait(&self) {
        let mut guard = self.lock.lock().unwrap();
        while self.open.load(SeqCst) > 0 {
            guard = self.settled.wait(guard).unwrap();
        }
    }
}

/// A job that may outlive the step that made it. The program does not end before this is dropped.
pub struct Debt {
    pub frame: Arc<Frame>,
    pub part: Arc<[Part; 1]>,
    /// Whether the job may be dropped unrun.
    pub may_lapse: bool,
}

impl Debt {
    /// The whole of a detached job.
    pub fn pay(self, steps: &[Arc<Node>]) {
        let outcome = catch(|| self.part[0].run(&self.frame, || self.frame.all(steps, None)));
        self.frame.machine.ledger.open.fetch_add(outcome.is_err().into(), SeqCst);
        drop(self);
        resume(outcome);
    }

    pub(super) fn pay_with(self, code: impl FnOnce()) {
        self.part[0].run(&self.frame, || catch(code));
    }
}

impl Drop for Debt {
    fn drop(&mut self) {
        if !self.may_lapse && !self.part[0].has_started() {
            fault("lost", format_args!("a job of `{}` was dropped unrun", self.frame.op.name()));
        }
        PROGRESS.fetch_add(1, SeqCst);
        PENDING.remove_one();
        self.frame.private_debts.iter().for_each(|debts| _ = debts.fetch_sub(1, SeqCst));
        if let Some(jobs) = &self.frame.callers_jobs {
            jobs.close_one();
        }
        self.frame.machine.ledger.close_one();
    }
}

impl Frame {
    pub fn debt(self: &Arc<Self>) -> Debt {
        PENDING.add(1);
        self.machine.ledger.open.fetch_add(1, SeqCst);
        self.private_debts.iter().for_each(|debts| _ = debts.fetch_add(1, SeqCst));
        if let Some(jobs) = &self.callers_jobs {
            jobs.open.fetch_add(1, SeqCst);
        }
        Debt { frame: self.clone(), part: Arc::default(), may_lapse: false }
    }

    pub(super) fn in_private_pool(self: &Arc<Self>, node: &Arc<Node>) -> Outcome {
        let (place, debts) = (Place::Private(node.n), Arc::new(AtomicUsize::new(0)));
        let pool = build(self.machine.program.settings(place), &self.machine.ledger);
        let private = |mut frame: Self| {
            frame.private_debts = Some(debts.clone());
            Arc::new(frame)
        };
        let (debt, own) = (private(self.detached(place)).debt(), node.clone());
        pool.spawn(move || debt.pay(halves(&own).0));

        let (mut frame, part, rest) = (self.awaited(place), Part::default(), halves(node).1);
        // It is a call between pools even where both are private pools of the same settings.
        frame.is_exempt = true;
        let frame = private(frame);
        let call = || vec![pool.install(|| part.run(&frame, || frame.all(rest, None)))];
        let result = if rest.is_empty() { Ok(Vec::new()) } else { catch(call) };
        if node.op == Op::Shutdown {
            api::shutdown(pool);
            if debts.load(SeqCst) != 0 {
                fault("early", "`shutdown` returned before the pool's jobs had finished");
            }
        }
        Part::check(&[part], rest.len().min(1), node.op, result)
    }
}

/// Expands to `$finish` of a builder, whose type depends on the settings.
macro_rules! built {
    ($settings:expr, $ledger:expr, $finish:ident) => {{
        let ledger = $ledger.clone();
        let builder = api::configure(ThreadPoolBuilder::new(), $settings)
            .num_threads($settings.threads)
            .panic_handler(move |_| ledger.close_one());
        let start =
            |worker: api::ThreadBuilder| thread::Builder::new().spawn(|| worker.run()).map(drop);
        match $settings.kind {
            Kind::Plain => builder.$finish(),
            Kind::Named => builder.thread_name(|index| format!("worker-{index}")).$finish(),
            Kind::Handler => builder.spawn_handler(start).$finish(),
            Kind::Adopting => builder.use_current_thread().$finish(),
        }
        .expect("a pool starts")
    }};
}

fn build(settings: Pool, ledger: &Arc<Ledger>) -> ThreadPool {
    built!(settings, ledger, build)
}

pub fn build_global(program: &Program, ledger: &Arc<Ledger>) {
    built!(program.pools[0], ledger, build_global)
}

fn start_pool(program: &Program, index: usize, ledger: &Arc<Ledger>) -> Option<Arc<ThreadPool>> {
    let pool = (index > 0).then(|| Arc::new(build(program.pools[index], ledger)));
    if is_exact() || program.has(&[Op::Local]) {
        let mark = |context: BroadcastContext<'_>| mark_thread(index, context.index());
        pool.as_ref().map_or_else(|| api::broadcast(mark), |pool| pool.broadcast(mark));
    }
    pool
}

fn end_pool(pool: Option<Arc<ThreadPool>>, settings: Pool) {
    let pool = pool.map(|pool| Arc::into_inner(pool).expect("no job is left to hold the pool"));
    pool.filter(|_| settings.joined).into_iter().for_each(api::shutdown);
}

/// Tells the threads that pools have adopted that the program is over.
#[derive(Default)]
struct Finale(std::sync::Mutex<(bool, Vec<Waker>)>);

impl Finale {
    fn announce(&self) {
        let (_, wakers) = std::mem::replace(&mut *self.0.lock().unwrap(), (true, Vec::new()));
        wakers.into_iter().for_each(Waker::wake);
    }

    fn wait(&self) {
        api::block_on(poll_fn(|context| {
            let mut state = self.0.lock().unwrap();
            if !state.1.iter().any(|waker| waker.will_wake(context.waker())) {
                state.1.push(context.waker().clone());
            }
            if state.0 { Poll::Ready(()) } else { Poll::Pending }
        }));
    }
}

/// Runs the program once. The global pool has been built with `ledger`.
pub fn run(program: &Arc<Program>, ledger: &Arc<Ledger>) {
    RUNS.fetch_add(1, SeqCst);
    let finale = Arc::new(Finale::default());
    let owned = program.pools.iter().enumerate().map(|(index, pool)| {
        (pool.kind != Kind::Adopting).then(|| start_pool(program, index, ledger)).flatten()
    });
    let owned: Vec<_> = owned.collect();
    let mut pools = Vec::from_iter(owned.iter().map(|pool| pool.as_ref().map(Arc::downgrade)));

    let mut callers = Vec::new();
    for caller in &program.callers {
        let ((give_pool, take_pool), (give_debt, take_debt)) = (mpsc::channel(), mpsc::channel());
        let shared = (program.clone(), caller.clone(), ledger.clone(), finale.clone());
        let thread = thread::spawn(move || {
            let (program, caller, ledger, finale) = shared;
            let adopter = caller.pool.and_then(|index| start_pool(&program, index, &ledger));
            adopter.iter().for_each(|pool| give_pool.send(Arc::downgrade(pool)).unwrap());
            let debt: Debt = take_debt.recv().unwrap();
            let mut frame = debt.frame.child();
            frame.callers_jobs = program.has(&[Op::Outwait]).then(Arc::default);
            let _may_panic = Arc::new(frame).all(&caller.children, None);
            drop(debt);
            if let Some(index) = caller.pool {
                finale.wait();
                end_pool(adopter, program.pools[index]);
            }
        });
        if let Some(index) = caller.pool {
            pools[index] = Some(take_pool.recv().unwrap());
        }
        callers.push((thread, give_debt, caller.pool.map_or(Place::Outside, Place::In)));
    }

    let indices = |pool: &Pool| (0..pool.threads).map(|_| false.into()).collect();
    let machine = Arc::new(Machine {
        program: program.clone(),
        own: api::State::default(),
        pools,
        ledger: ledger.clone(),
        blocks: Blocks::new(program),
        on_yields: Default::default(),
        indices: program.pools.iter().map(indices).collect(),
    });
    world::perhaps_rest();
    for (_, give_debt, place) in &callers {
        let mut debt = Frame::root(machine.clone(), *place).debt();
        debt.may_lapse = true;
        give_debt.send(debt).unwrap_or_else(|_| panic!("a caller waits for its start"));
    }
    ledger.wait();
    world::perhaps_rest();

    finale.announce();
    owned.into_iter().zip(&program.pools).for_each(|(pool, settings)| end_pool(pool, *settings));
    callers.into_iter().for_each(|(thread, ..)| thread.join().unwrap());
}
