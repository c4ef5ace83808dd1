//! Sizing and pinning a pool by what the process may use.

use std::path::Path;
use std::{fs, ptr};

use core_affinity::{CoreId, get_core_ids, set_for_current};
use purloin::{ThreadPool, ThreadPoolBuilder};

use super::linux::deny;
use crate::support::*;

/// The processors that the calling thread may run on.
fn allowed() -> Vec<CoreId> {
    get_core_ids().unwrap()
}

fn pinned(threads: usize) -> ThreadPool {
    builder(threads).pin_threads(true).build().unwrap()
}

#[test]
fn a_mask_of_one_processor_gives_one_worker_and_pins_only_there() {
    isolated(|| {
        let last = *allowed().last().unwrap();
        assert!(set_for_current(last));
        assert_eq!((purloin::current_num_threads(), pool(0).current_num_threads()), (1, 1));
        assert_eq!(pinned(3).broadcast(|_| allowed()), [[last]; 3]);
    });
}

/// Gives the calling thread a view of its own of the cgroup files, in which the quota is one
/// processor. Returns false without the privilege for that.
fn pretend_a_quota_of_one_processor() -> bool {
    let (root, tmpfs, none) = (c"/sys/fs/cgroup", c"tmpfs".as_ptr(), ptr::null());
    // SAFETY: the pointers are C strings, or null where the call ignores them.
    let hidden = unsafe {
        libc::unshare(libc::CLONE_NEWNS) == 0
            && libc::mount(none, c"/".as_ptr(), none, libc::MS_REC | libc::MS_PRIVATE, none.cast())
                == 0
            && libc::mount(tmpfs, root.as_ptr(), tmpfs, 0, none.cast()) == 0
    };
    if !hidden {
        return false;
    }
    let files = [
        ("cgroup.controllers", "cpu"),
        ("cpu.max", "100000 100000"),
        ("cpu.cfs_quota_us", "100000"),
        ("cpu.cfs_period_us", "100000"),
    ];
    // Each line is `number:controllers:/group`, in either version of cgroups.
    for line in fs::read_to_string("/proc/self/cgroup").unwrap().lines() {
        let (controllers, group) = line.split_once(':').unwrap().1.split_once(":/").unwrap();
        let mount = Path::new(root.to_str().unwrap()).join(controllers);
        for folder in [mount.join(group), mount] {
            fs::create_dir_all(&folder).unwrap();
            files.iter().for_each(|(name, text)| fs::write(folder.join(name), text).unwrap());
        }
    }
    true
}

#[test]
fn a_quota_of_one_processor_gives_one_worker() {
    let printed = Child::new("quota").run(|| {
        if !pretend_a_quota_of_one_processor() {
            return eprintln!("not tested: this user may not make a mount namespace");
        }
        assert_eq!((purloin::current_num_threads(), pool(0).current_num_threads()), (1, 1));
    });
    eprint!("{}", printed.unwrap_or_default());
}

#[test]
fn pinned_workers_each_get_one_allowed_processor_and_share_them_evenly() {
    isolated(|| {
        let before = allowed();
        let mut masks = pinned(2 * before.len()).broadcast(|_| allowed());
        masks.sort();
        assert!(masks.into_iter().eq(before.iter().flat_map(|&core| [[core]; 2])));
        assert_eq!(allowed(), before, "the builder is not pinned");
        assert_eq!(pool(1).install(allowed), before, "nor is a pool that did not ask");
    });
}

#[test]
fn a_refusal_to_pin_is_not_fatal() {
    isolated(|| {
        deny(libc::SYS_sched_setaffinity);
        assert_eq!(pinned(2).broadcast(|_| (fib(10), allowed())), vec![(55, allowed()); 2]);
    });
}

#[test]
fn a_pool_built_on_a_pinned_worker_gets_all_the_processors() {
    isolated(|| {
        let (all, default_size) = (allowed(), pool(0).current_num_threads());
        pinned(1).install(|| {
            let inner = ThreadPoolBuilder::new().build().unwrap();
            assert_eq!(inner.broadcast(|_| allowed()), vec![all.clone(); default_size]);
            let mut cores = pinned(all.len()).broadcast(|_| allowed()).concat();
            cores.sort();
            assert_eq!(cores, all);
        });
    });
}

#[test]
fn a_quota_that_has_been_lifted_limits_no_later_pool() {
    let printed = Child::new("lifted").run(|| {
        let all = std::thread::available_parallelism().unwrap().get();
        // The quota is in a view of the files that only this thread has.
        let limited = || pretend_a_quota_of_one_processor().then(|| pool(0).current_num_threads());
        match std::thread::spawn(limited).join().unwrap() {
            None => eprintln!("not tested: this user may not make a mount namespace"),
            Some(size) => assert_eq!((size, pool(0).current_num_threads()), (1, all)),
        }
    });
    eprint!("{}", printed.unwrap_or_default());
}

#[test]
fn a_spare_does_not_inherit_the_one_processor_of_the_worker_that_it_stands_in_for() {
    isolated(|| {
        let all = allowed();
        let mask_of_spare = || purloin::block_on(purloin::task(allowed)).unwrap();
        assert_eq!(pinned(1).install(mask_of_spare), all);
        let pin_itself = || assert!(set_for_current(allowed()[0]));
        assert_eq!(pool(1).install(|| (pin_itself(), mask_of_spare()).1), all);
    });
}
