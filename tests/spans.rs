//! With the `tracing` feature, work runs inside the span where it began.

#[path = "support/mod.rs"]
mod support;

use std::sync::{Once, mpsc};

use purloin::prelude::*;
use support::*;
use tracing::{Span, info_span};

fn current() -> &'static str {
    Span::current().metadata().map_or("none", |span| span.name())
}

/// The span here, which a half that is stolen from here must have too.
fn both() -> &'static str {
    let (here, stolen) = join_stolen(current, || join_stolen(current, current).1);
    assert_eq!(here, stolen);
    here
}

fn subscribe() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        tracing::subscriber::set_global_default(tracing_subscriber::registry()).unwrap()
    });
}

#[test]
fn work_runs_in_the_span_where_it_began() {
    subscribe();
    with_pool(4, |pool| {
        let _outer = info_span!("call").entered();
        assert_eq!((pool.install(both), pool.run(both)), ("call", "call"));
        assert_eq!(pool.broadcast(|_| current()), ["call"; 4]);
        let (sender, receiver) = mpsc::channel();
        info_span!("job").in_scope(|| pool.spawn(move || sender.send(both()).unwrap()));
        assert_eq!(receiver.recv(), Ok("job"));
        assert_eq!(info_span!("task").in_scope(|| pool.task(both)).join().unwrap(), "task");

        let mut is_first = true;
        let future = std::future::poll_fn(move |context| {
            assert_eq!(both(), "future");
            context.waker().wake_by_ref();
            if std::mem::take(&mut is_first) { std::task::Poll::Pending } else { current().into() }
        });
        assert_eq!(
            info_span!("future").in_scope(|| pool.spawn_future(future)).join().unwrap(),
            "future"
        );

        pool.install(|| {
            let _inner = info_span!("scope").entered();
            let ran = Gate::new();
            purloin::scope(|scope| {
                scope.spawn(|_| {
                    let seen = both();
                    ran.open();
                    assert_eq!(seen, "scope");
                });
                ran.wait();
                assert_eq!(both(), "scope");
            });
        });
    });
}

#[test]
fn every_kind_of_loop_carries_its_span() {
    subscribe();
    with_pool(4, |pool| {
        for form in 0..5 {
            let all = Gate::after(2);
            let item = |_| {
                all.meet();
                assert_eq!((current(), join_stolen(|| (), current).1), ("loop", "loop"));
            };
            pool.install(|| {
                let _span = info_span!("loop").entered();
                match form {
                    0 => (0..2).into_par_iter().for_each(item),
                    1 => assert_eq!((0..2).into_par_iter().map(item).find_first(|()| false), None),
                    2 => (0..2).par_bridge().for_each(item),
                    3 => purloin::iter::once(0).chain(Some(1)).for_each(item),
                    _ => (0..2).par_bridge().map(item).for_each_ordered(drop),
                }
            });
        }
    });
}

#[test]
fn a_stolen_half_takes_the_nearest_origin_and_leaves_nothing_behind() {
    subscribe();
    with_pool(3, |pool| {
        let inner = || info_span!("inner").in_scope(|| join_stolen(current, current));
        assert_eq!(info_span!("call").in_scope(|| pool.install(inner)), ("inner", "call"));
        let fail = || pool.install(|| join_stolen(|| (), || raise("half")));
        assert_eq!(info_span!("failed").in_scope(|| panic_of(fail)), "half");
        assert_eq!(pool.broadcast(|_| current()), ["none"; 3]);
        assert_eq!(pool.install(both), "none");
    });
}

#[test]
fn a_join_from_outside_is_an_origin() {
    Child::new("outside").env("PURLOIN_NUM_THREADS", "3").run(|| {
        subscribe();
        assert_eq!(info_span!("join").in_scope(both), "join");
    });
}

#[test]
fn worklists_fallible_scopes_and_urgent_tasks_run_in_the_span_where_they_began() {
    subscribe();
    with_pool(4, |pool| {
        let _outer = info_span!("call").entered();
        let (seen, two) = (Log::new(), Gate::after(2));
        pool.for_each_fed(0..2, |_, _| _ = (two.meet(), seen.push(current())));
        let result = pool.try_scope(|s| {
            s.spawn(|_| Err(both()));
            Ok(())
        });
        assert_eq!((seen.take(), result), (vec!["call"; 2], Err("call")));
        assert_eq!(pool.task_urgent(both).join().unwrap(), "call");
    });
}
