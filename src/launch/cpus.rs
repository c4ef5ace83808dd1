//! The processors that a pool may use, and pinning threads to them.

use std::cell::RefCell;
use std::sync::Arc;

use core_affinity::CoreId;

use crate::sync::{tunable, unmodelled};

/// What a thread was allowed before a pool pinned it.
pub(super) struct Allowance {
    count: usize,
    /// One processor of each physical core first, then their siblings.
    cores: Vec<CoreId>,
}

thread_local! {
    /// A new thread inherits its parent's affinity. Without this, a pool built from a pinned worker
    /// would be squeezed onto that worker's core.
    static BEFORE_PINNING: RefCell<Option<Arc<Allowance>>> = const { RefCell::new(None) };
}

fn before_pinning() -> Option<Arc<Allowance>> {
    BEFORE_PINNING.try_with(|saved| saved.borrow().clone()).ok().flatten()
}

/// How many processors the affinity mask and the cgroup quota allow.
pub(super) fn count() -> usize {
    if cfg!(purloin_loom) {
        return tunable("cpus", 2) as usize;
    }
    let current = || unmodelled::thread::available_parallelism().map_or(1, usize::from);
    before_pinning().map_or_else(current, |saved| saved.count)
}

/// Where a pool's threads run. A refusal by the system is ignored: the thread runs where it may.
#[derive(Clone)]
pub(super) enum Placement {
    /// Wherever the thread that started them may.
    Inherited,
    /// The same, unless that thread has been pinned to one processor. Then as `Free`.
    Unpinned(Arc<Allowance>),
    /// Anywhere in the allowance.
    Free(Arc<Allowance>),
    /// Each on one processor of the allowance.
    Pinned(Arc<Allowance>),
}

impl Placement {
    pub(super) fn choose(pin: bool) -> Self {
        match (pin, before_pinning()) {
            (true, Some(allowance)) => Self::Pinned(allowance),
            (true, None) => {
                let cores = physical_first(allowed_cores(), physical_core);
                Self::Pinned(Arc::new(Allowance { count: count(), cores }))
            }
            (false, Some(allowance)) => Self::Free(allowance),
            (false, None) => Self::Inherited,
        }
    }

    /// Where a spare thread runs. It cannot share the core of a worker, which may wake at any time.
    pub(super) fn for_spares(&self) -> Self {
        match self {
            Self::Pinned(allowance) => Self::Free(allowance.clone()),
            Self::Inherited => {
                Self::Unpinned(Arc::new(Allowance { count: 0, cores: allowed_cores() }))
            }
            other => other.clone(),
        }
    }

    /// Places the calling thread as worker `index`.
    pub(super) fn apply(&self, index: usize) {
        match self {
            Self::Pinned(allowance) if !allowance.cores.is_empty() => {
                if core_affinity::set_for_current(allowance.cores[index % allowance.cores.len()]) {
                    BEFORE_PINNING.set(Some(allowance.clone()));
                }
            }
            Self::Free(allowance) => unpin(&allowance.cores),
            Self::Unpinned(allowance) if allowance.cores.len() > 1 && is_pinned() => {
                unpin(&allowance.cores)
            }
            Self::Pinned(_) | Self::Unpinned(_) | Self::Inherited => {}
        }
    }
}

/// Returns whether the calling thread has only one processor, and the whole process is not confined
/// to that one, as it is by `taskset -a`.
fn is_pinned() -> bool {
    matches!(allowed_cores()[..], [core] if !main_thread_has_only(core))
}

#[cfg(any(target_os = "linux", target_os = "android"))]
fn main_thread_has_only(core: CoreId) -> bool {
    // SAFETY: all zeros is the empty set; the size passed is that of the set; and the id came from a
    // set of this type.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(libc::getpid(), size_of_val(&set), &mut set) == 0
            && (0..8 * size_of_val(&set)).all(|id| libc::CPU_ISSET(id, &set) == (id == core.id))
    }
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
fn main_thread_has_only(_core: CoreId) -> bool {
    false
}

fn allowed_cores() -> Vec<CoreId> {
    // On NetBSD the answer is wrong, so nothing is pinned there.
    cfg!(not(any(purloin_loom, miri, target_os = "netbsd")))
        .then(core_affinity::get_core_ids)
        .flatten()
        .unwrap_or_default()
}

/// Orders processors by how many of their siblings come before them.
fn physical_first<K: Ord>(
    mut cores: Vec<CoreId>,
    core_of: impl Fn(CoreId) -> Option<K>,
) -> Vec<CoreId> {
    let mut seen = std::collections::BTreeMap::new();
    let mut rank = |key| *seen.entry(key).and_modify(|rank| *rank += 1).or_insert(0);
    cores.sort();
    let mut ranked: Vec<_> =
        cores.into_iter().map(|id| (core_of(id).map_or(0, &mut rank), id)).collect();
    ranked.sort();
    ranked.into_iter().map(|(_, id)| id).collect()
}

/// A name that the processors of one physical core share, where the system tells.
fn physical_core(core: CoreId) -> Option<String> {
    let path = format!("/sys/devices/system/cpu/cpu{}/topology/thread_siblings_list", core.id);
    cfg!(target_os = "linux").then(|| std::fs::read_to_string(path).ok())?
}

#[cfg(any(target_os = "linux", target_os = "android"))]
fn unpin(cores: &[CoreId]) {
    // SAFETY: all zeros is the empty set; the ids came from a set of this type; and the size passed
    // is that of the set.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        cores.iter().for_each(|core| libc::CPU_SET(core.id, &mut set));
        libc::sched_setaffinity(0, size_of_val(&set), &set);
    }
}

#[cfg(target_os = "freebsd")]
fn unpin(cores: &[CoreId]) {
    // SAFETY: as on Linux. The id -1 names the calling thread.
    unsafe {
        let mut set: libc::cpuset_t = std::mem::zeroed();
        cores.iter().for_each(|core| libc::CPU_SET(core.id, &mut set));
        libc::cpuset_setaffinity(
            libc::CPU_LEVEL_WHICH,
            libc::CPU_WHICH_TID,
            -1,
            size_of_val(&set),
            &set,
        );
    }
}

/// On Windows and macOS a new thread does not inherit a pin, and elsewhere there are none.
#[cfg(not(any(target_os = "linux", target_os = "android", target_os = "freebsd")))]
fn unpin(_cores: &[CoreId]) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_physical_core_is_used_before_any_sibling() {
        let cores = [0, 1, 3, 4, 5].map(|id| CoreId { id }).to_vec();
        let order = physical_first(cores, |core| Some(core.id / 2));
        assert_eq!(order.iter().map(|core| core.id).collect::<Vec<_>>(), [0, 3, 4, 1, 5]);
    }
}
