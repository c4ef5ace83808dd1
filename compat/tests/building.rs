//! What a program for rayon sees of the builder's errors, and of the environment.

use std::io;

use rayon::ThreadPoolBuilder;

use crate::support::{Child, isolated};

#[test]
fn errors_have_rayons_texts() {
    isolated(|| {
        let text =
            |result: Result<(), rayon::ThreadPoolBuildError>| result.unwrap_err().to_string();
        ThreadPoolBuilder::new().build_global().unwrap();
        let second = text(ThreadPoolBuilder::new().build_global());
        assert_eq!(second, "The global thread pool has already been initialized.");
        let adopt = || text(ThreadPoolBuilder::new().use_current_thread().build().map(drop));
        assert_eq!(
            rayon::scope(|_| adopt()),
            "The current thread is already part of another thread pool."
        );
        let refusing = ThreadPoolBuilder::new().spawn_handler(|_| Err(io::Error::other("no")));
        assert_eq!(text(refusing.build().map(drop)), "no");
    });
}

#[test]
fn a_bad_value_of_rayons_variable_is_as_if_unset() {
    let all = std::thread::available_parallelism().unwrap().get();
    for (older, expected) in [("", all), ("3", 3)] {
        let child = Child::new(older).env("RAYON_NUM_THREADS", "auto");
        let printed = child.env("RAYON_RS_NUM_CPUS", older).run(move || {
            assert_eq!(ThreadPoolBuilder::new().build().unwrap().current_num_threads(), expected);
            assert_eq!(rayon::current_num_threads(), expected);
        });
        assert_eq!(printed.unwrap_or_default(), "");
    }
}

#[test]
fn a_bad_value_of_our_own_variable_is_still_an_error() {
    Child::new("ours").env("PURLOIN_NUM_THREADS", "auto").run(|| {
        let error = ThreadPoolBuilder::new().build().unwrap_err().to_string();
        assert!(error.contains("PURLOIN_NUM_THREADS"), "{error}");
    });
}
