//! A type of its own, since `new` is the only thing that can tell whose name a pool was built by.

use std::any::Any;
use std::{fmt, io};

use purloin::patch::{CustomSpawn, DefaultSpawn, ThreadSpawn};
use purloin::{ThreadBuilder, ThreadPool, ThreadPoolBuildError, Waiting};

/// Configures a [`ThreadPool`], or the global pool. It has the methods of
/// [`purloin::ThreadPoolBuilder`], and converts to and from that.
pub struct ThreadPoolBuilder<S = DefaultSpawn>(purloin::ThreadPoolBuilder<S>);

impl Default for ThreadPoolBuilder {
    fn default() -> Self {
        Self(purloin::patch::builder())
    }
}

impl ThreadPoolBuilder {
    /// Makes a builder with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// See [`purloin::ThreadPoolBuilder::build_scoped`].
    pub fn build_scoped<W, F, R>(self, wrapper: W, with_pool: F) -> Result<R, ThreadPoolBuildError>
    where
        W: Fn(ThreadBuilder) + Sync,
        F: FnOnce(&ThreadPool) -> R,
    {
        self.0.build_scoped(wrapper, with_pool)
    }
}

impl<S: ThreadSpawn> ThreadPoolBuilder<S> {
    /// See [`purloin::ThreadPoolBuilder::build`].
    pub fn build(self) -> Result<ThreadPool, ThreadPoolBuildError> {
        self.0.build()
    }

    /// See [`purloin::ThreadPoolBuilder::build_global`].
    pub fn build_global(self) -> Result<(), ThreadPoolBuildError> {
        self.0.build_global()
    }
}

macro_rules! settings {
    ($(fn $name:ident $(<$callback:ident>)? ($($value:ident: $type:ty)?) $(where [$($bound:tt)*])?;)*) => {$(
        #[doc = concat!("See [`purloin::ThreadPoolBuilder::", stringify!($name), "`].")]
        pub fn $name $(<$callback>)? (self $(, $value: $type)?) -> Self $(where $($bound)*)? {
            Self(self.0.$name($($value)?))
        }
    )*};
}

impl<S> ThreadPoolBuilder<S> {
    settings! {
        fn num_threads(num_threads: usize);
        fn thread_name<F>(closure: F) where [F: FnMut(usize) -> String + 'static];
        fn stack_size(stack_size: usize);
        fn use_current_thread();
        fn panic_handler<H>(handler: H) where [H: Fn(Box<dyn Any + Send>) + Send + Sync + 'static];
        fn start_handler<H>(handler: H) where [H: Fn(usize) + Send + Sync + 'static];
        fn exit_handler<H>(handler: H) where [H: Fn(usize) + Send + Sync + 'static];
        fn caller_works(on: bool);
        fn max_queued(jobs: usize);
        fn pin_threads(on: bool);
        fn spin(time: std::time::Duration);
        fn waiting(rule: Waiting);
    }

    /// See [`purloin::ThreadPoolBuilder::spawn_handler`].
    pub fn spawn_handler<F>(self, spawn: F) -> ThreadPoolBuilder<CustomSpawn<F>>
    where
        F: FnMut(ThreadBuilder) -> io::Result<()>,
    {
        ThreadPoolBuilder(self.0.spawn_handler(spawn))
    }

    /// Does nothing.
    #[doc(hidden)]
    #[deprecated(note = "use `scope_fifo` and `spawn_fifo`")]
    pub fn breadth_first(self) -> Self {
        self
    }
}

impl<S> From<purloin::ThreadPoolBuilder<S>> for ThreadPoolBuilder<S> {
    fn from(builder: purloin::ThreadPoolBuilder<S>) -> Self {
        Self(builder)
    }
}

impl<S> From<ThreadPoolBuilder<S>> for purloin::ThreadPoolBuilder<S> {
    fn from(builder: ThreadPoolBuilder<S>) -> Self {
        builder.0
    }
}

impl<S> fmt::Debug for ThreadPoolBuilder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
