//! Every scheduler's `join` behind one trait, so that each workload is written once.

use std::sync::{LazyLock, Mutex, mpsc};

/// The number of working threads that every scheduler gets, the caller included where it works.
pub fn threads() -> usize {
    purloin::current_num_threads()
}

pub trait Fork {
    const NAME: &str;
    /// What the scheduler wants passed down a recursion.
    type Cx<'a>;

    /// Calls into the scheduler from outside, as its users would.
    fn enter<R: Send>(work: impl FnOnce(Self::Cx<'_>) -> R + Send) -> R;

    /// Runs `a` first, on this thread.
    fn join<A: Send, B: Send>(
        cx: Self::Cx<'_>,
        a: impl FnOnce(Self::Cx<'_>) -> A + Send,
        b: impl FnOnce(Self::Cx<'_>) -> B + Send,
    ) -> (A, B);

    /// Surrounds a timed run, for a scheduler whose idle threads would disturb the others.
    fn with_threads<R>(run: impl FnOnce() -> R) -> R {
        run()
    }
}

macro_rules! without_context {
    ($scheduler:ident, $name:literal, $join:expr) => {
        pub struct $scheduler;

        impl Fork for $scheduler {
            const NAME: &str = $name;
            type Cx<'a> = ();

            fn enter<R: Send>(work: impl FnOnce(()) -> R + Send) -> R {
                work(())
            }

            #[inline(always)]
            fn join<A: Send, B: Send>(
                (): (),
                a: impl FnOnce(()) -> A + Send,
                b: impl FnOnce(()) -> B + Send,
            ) -> (A, B) {
                $join(|| a(()), || b(()))
            }
        }
    };
}

fn in_turn<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    (a(), b())
}

without_context!(Serial, "serial", in_turn);
without_context!(Purloin, "purloin", purloin::join);
without_context!(PurloinLazy, "purloin lazy", purloin::join_lazy);
without_context!(Rayon, "rayon", rayon::join);

/// chili and forte run their second closure first, so the halves are swapped for them.
pub struct Chili;

impl Chili {
    /// Gives the scope one lifetime, as the trait has only one.
    fn shorten<'a>(scope: &'a mut chili::Scope<'_>) -> &'a mut chili::Scope<'a> {
        // SAFETY: workloads only call `join` on the scope, and never put another in its place.
        unsafe { &mut *std::ptr::from_mut(scope).cast() }
    }
}

impl Fork for Chili {
    const NAME: &str = "chili";
    type Cx<'a> = &'a mut chili::Scope<'a>;

    fn enter<R: Send>(work: impl FnOnce(Self::Cx<'_>) -> R + Send) -> R {
        static POOL: LazyLock<chili::ThreadPool> = LazyLock::new(|| {
            let thread_count = std::num::NonZero::new(threads());
            chili::ThreadPool::with_config(chili::Config { thread_count, ..Default::default() })
        });
        work(Self::shorten(&mut POOL.scope()))
    }

    #[inline(always)]
    fn join<A: Send, B: Send>(
        cx: Self::Cx<'_>,
        a: impl FnOnce(Self::Cx<'_>) -> A + Send,
        b: impl FnOnce(Self::Cx<'_>) -> B + Send,
    ) -> (A, B) {
        let (b, a) = cx.join(|cx| b(Self::shorten(cx)), |cx| a(Self::shorten(cx)));
        (a, b)
    }
}

pub struct Forte;

pub static FORTE: forte::ThreadPool = forte::ThreadPool::new();

impl Fork for Forte {
    const NAME: &str = "forte";
    type Cx<'a> = &'a forte::Worker;

    fn enter<R: Send>(work: impl FnOnce(Self::Cx<'_>) -> R + Send) -> R {
        FORTE.with_worker(work)
    }

    #[inline(always)]
    fn join<A: Send, B: Send>(
        cx: Self::Cx<'_>,
        a: impl FnOnce(Self::Cx<'_>) -> A + Send,
        b: impl FnOnce(Self::Cx<'_>) -> B + Send,
    ) -> (A, B) {
        let (b, a) = cx.join(b, a);
        (a, b)
    }

    /// forte's heartbeat never rests, and shrinking its pool can deadlock. So between its runs a
    /// thread waits inside `resize`, which holds the lock that the heartbeat needs.
    fn with_threads<R>(run: impl FnOnce() -> R) -> R {
        static PAUSE: Mutex<Option<mpsc::Sender<()>>> = Mutex::new(None);
        let mut pause = PAUSE.lock().unwrap();
        *pause = None;
        FORTE.resize_to(threads() - 1);
        let result = run();
        let ((resume, resumed), (paused, is_paused)) = (mpsc::channel(), mpsc::channel());
        std::thread::spawn(move || {
            FORTE.resize(|size| {
                paused.send(()).unwrap();
                _ = resumed.recv();
                size
            })
        });
        is_paused.recv().unwrap();
        *pause = Some(resume);
        result
    }
}
