//! A running pool: starting its threads, and stopping them.

use super::cpus::Placement;
use super::error::{Cause, ThreadPoolBuildError};
use super::extra::ExtraThreads;
use super::plan::Plan;
use super::process::{self, PerProcess};
use super::roll::{Presence, Roll};
use super::threads::{Spawner, ThreadBuilder};
use super::watchdog::Watchdog;
use crate::scheduler::blocking::Blocked;
use crate::scheduler::{Assignment, Config, Launcher, Registry, Steer, Worker, lifecycle};
use crate::stack::Stack;
use crate::sync::{Arc, AtomicBool, Relaxed, affinity, barrier, thread};

/// The handle of a pool. In a forked child it starts new threads on first use.
pub(crate) struct Pool(PerProcess<Instance>);

impl Pool {
    /// Starts a pool exactly as planned, or not at all.
    pub(crate) fn start(
        plan: Plan,
        name: Option<&mut dyn FnMut(usize) -> String>,
        spawner: Option<Spawner<'_>>,
    ) -> Result<Self, ThreadPoolBuildError> {
        let mut first_error = None;
        let mut config = plan.config(|cause| _ = first_error.get_or_insert(cause));
        if let Some(cause) = first_error {
            return Err(cause.into());
        }
        let error = {
            let is_patched = plan.is_patched;
            move |cause| ThreadPoolBuildError { cause, is_patched }
        };
        if plan.use_current_thread && Worker::current().is_some() {
            return Err(error(Cause::ThreadInPool));
        }
        config.names = name.map_or(Vec::new(), |name| (0..config.threads).map(name).collect());
        let has_spawner = spawner.is_some();
        let instance = Instance::new(plan, config, has_spawner);
        if let Err((_, cause)) = instance.start_threads(spawner) {
            // A handler may be waiting for threads that will never come.
            if !instance.plan.has_thread_handlers() && !has_spawner {
                instance.shutdown();
            }
            return Err(error(cause));
        }
        if instance.plan.use_current_thread {
            lifecycle::adopt_caller(&instance.registry);
        }
        Ok(Self(PerProcess::new(instance)))
    }

    /// Starts the default pool, with as many of its threads as the system allows.
    pub(super) fn start_default(is_patched: bool) -> Self {
        let plan = Plan { is_patched, is_global: true, ..Plan::default() };
        let config = plan.config(|cause| {
            let error = ThreadPoolBuildError::from(cause);
            // Unlike `eprintln!`, this does not panic if stderr is closed.
            let line = format!("purloin: {error}; using the default\n");
            let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
        });
        Self(PerProcess::new(Instance::new(plan, config, false).make_do()))
    }

    #[inline]
    pub(crate) fn registry(&self) -> &Registry {
        &self.0.get(Instance::for_child).registry
    }

    /// As `registry`, but starts no threads in a forked child.
    pub(crate) fn started(&self) -> Option<&Registry> {
        self.0.existing().map(|instance| &*instance.registry)
    }

    /// Lets queued jobs finish, and joins the threads.
    pub(crate) fn shutdown(self) {
        if let Some(instance) = self.0.existing() {
            instance.shutdown();
        }
    }
}

struct Instance {
    registry: Arc<Registry>,
    plan: Plan,
    placement: Placement,
    threads: Stack<thread::JoinHandle<()>>,
    roll: Arc<Roll>,
    /// At most one.
    watchdog: Stack<Watchdog>,
    closed: AtomicBool,
}

impl Instance {
    fn new(plan: Plan, config: Config, has_spawner: bool) -> Self {
        process::watch_forks();
        let (placement, roll) = (Placement::choose(plan.pin), Arc::new(Roll::new(plan.is_global)));
        // Only the user's spawner knows how to make a thread fit for its pool's jobs.
        let launcher: Option<Box<dyn Launcher>> = if has_spawner {
            None
        } else {
            Some(Box::new(ExtraThreads {
                name: config.names.first().cloned(),
                stack_size: plan.stack_size,
                placement: placement.for_spares(),
                roll: roll.clone(),
            }))
        };
        Self {
            registry: Registry::new(config, launcher),
            placement,
            plan,
            threads: Stack::new(),
            roll,
            watchdog: Stack::new(),
            closed: AtomicBool::new(false),
        }
    }

    /// On failure, returns the index of the thread that was refused.
    fn start_threads(&self, mut spawner: Option<Spawner<'_>>) -> Result<(), (usize, Cause)> {
        let limit = self.registry.config().watchdog;
        if let Some(watchdog) = limit.and_then(|limit| Watchdog::start(&self.registry, limit)) {
            self.watchdog.push(watchdog);
        }
        let stack_size = self.plan.stack_size;
        for index in usize::from(self.plan.use_current_thread)..self.registry.num_threads() {
            let builder = ThreadBuilder {
                name: self.registry.config().names.get(index).cloned(),
                stack_size,
                placement: self.placement.clone(),
                assignment: Assignment::new(&self.registry, index, None),
                _presence: spawner.is_some().then(|| Presence::new(&self.roll)),
            };
            let started = match &mut spawner {
                Some(spawn) => spawn(builder),
                None => builder.spawn().map(|handle| self.threads.push(handle)),
            };
            started.map_err(|source| (index, Cause::Spawn { index, stack_size, source }))?;
        }
        Ok(())
    }

    fn make_do(self) -> Self {
        if let Err((started, _)) = self.start_threads(None) {
            self.registry.make_do_with(started);
        }
        self
    }

    /// A like pool for a forked child. The user's spawner is gone, so its threads are plain ones.
    fn for_child(&self) -> Self {
        let plan = Plan { use_current_thread: false, ..self.plan.clone() };
        let mut config = Config { adopts_builder: false, ..self.registry.config().clone() };
        if config.steer == Steer::UnlessFiltered && affinity::is_filtered() {
            config.steer = Steer::Never;
        }
        Self::new(plan, config, false).make_do()
    }

    /// Lets the pool end when it runs out of jobs.
    fn close(&self) {
        if !self.closed.swap(true, Relaxed) {
            lifecycle::close(&self.registry);
        }
    }

    fn shutdown(&self) {
        let is_own_job =
            Worker::current().is_some_and(|worker| lifecycle::holds_up(worker, &self.registry));
        self.close();
        if is_own_job {
            return;
        }
        // A job of this pool may yet call into the caller's.
        let _blocked = Blocked::begin();
        super::roll::join_all(self.threads.take_all());
        self.roll.wait_for_all();
        super::roll::join_all(self.watchdog.take_all().into_iter().map(Watchdog::stop).collect());
        barrier::wait_for_setup();
        lifecycle::note_shut_down(&self.registry);
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.close();
    }
}
