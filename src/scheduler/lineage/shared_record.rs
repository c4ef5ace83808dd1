//! Where the thread that runs a task and the one that joins it agree on the task's record.
//!
//! Whichever comes first supplies it. A joiner then owns it, and gives it a parent.

use std::ptr;

use super::record::{Lineage, Record};
use super::store::RecordBox;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release};

/// Set beside the record once it is the joiner's.
const JOINED: usize = 1;
/// The task has run. No record has this address.
const ENDED: *mut Record = ptr::without_provenance_mut(2);

/// ORDERING: whichever comes first releases its record, and the other's failed CAS acquires it. A
/// joiner learns that the runner is done with the record from the task's outcome.
#[derive(Default)]
pub(crate) struct SharedRecord(AtomicPtr<Record>);

impl SharedRecord {
    /// The runner offers a filled record. Returns the task's lineage, which is live until `end`,
    /// and the record itself if the joiner came first.
    pub(crate) fn start(&self, offered: RecordBox) -> (Lineage<'_>, Option<RecordBox>) {
        let offered = offered.into_raw();
        let found = self.0.compare_exchange(ptr::null_mut(), offered, Release, Acquire).err();
        let record = found.map_or(offered, |theirs| theirs.map_addr(|address| address & !JOINED));
        // SAFETY: both are records, and one that lost the CAS was never shared.
        unsafe { (Lineage::from_ptr(record), found.map(|_| RecordBox::from_raw(offered))) }
    }

    /// The runner has left the lineage. Returns the record, unless a joiner has it.
    pub(crate) fn end(&self) -> Option<RecordBox> {
        // ORDERING: a swap continues the release in `start`, so a late joiner sees the task claimed.
        let record = self.0.swap(ENDED, Relaxed);
        let is_runners = record.addr() & JOINED == 0 && record != ENDED && !record.is_null();
        // SAFETY: `start` gave it up, and no joiner can take it now.
        if is_runners { Some(unsafe { RecordBox::from_raw(record) }) } else { None }
    }

    /// The joiner offers a filled record. It must keep whichever becomes the task's until the task
    /// has finished.
    pub(crate) fn join(&self, offered: RecordBox) -> Joining {
        let (offered, mut seen) = (offered.into_raw(), ptr::null_mut::<Record>());
        while seen != ENDED && seen.addr() & JOINED == 0 {
            let record = if seen.is_null() { offered } else { seen };
            let joined = record.map_addr(|address| address | JOINED);
            match self.0.compare_exchange(seen, joined, Release, Acquire) {
                Err(now) => seen = now,
                // SAFETY: the mark makes `record` the joiner's, and `offered` is if it is another.
                Ok(_) => unsafe {
                    let theirs =
                        if record == offered { None } else { Some(RecordBox::from_raw(record)) };
                    return Joining { offered: RecordBox::from_raw(offered), theirs };
                },
            }
        }
        // SAFETY: it was never shared.
        Joining { offered: unsafe { RecordBox::from_raw(offered) }, theirs: None }
    }
}

/// The records that a joiner is left with.
pub(crate) struct Joining {
    pub(crate) offered: RecordBox,
    /// The runner's, if it came first and has not ended. It has no parent yet.
    pub(crate) theirs: Option<RecordBox>,
}
