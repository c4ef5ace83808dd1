//! Looking at this process, and restricting it. A restriction lasts, so use it only in a `Child`.

use std::fs;

use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

/// Makes a system call fail with `EPERM` on every thread of this process.
pub fn deny(call: libc::c_long) {
    filter(call, SeccompAction::Errno(libc::EPERM as u32));
}

/// Makes a system call kill this process.
pub fn kill_for(call: libc::c_long) {
    filter(call, SeccompAction::KillProcess);
}

fn filter(call: libc::c_long, denial: SeccompAction) {
    let rules = [(call, vec![])].into();
    let arch = std::env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(rules, SeccompAction::Allow, denial, arch).unwrap();
    seccompiler::apply_filter_all_threads(&BpfProgram::try_from(filter).unwrap()).unwrap();
}

pub fn thread_id() -> libc::pid_t {
    // SAFETY: the call has no preconditions.
    unsafe { libc::gettid() }
}

/// The first word of a field in a thread's status.
pub fn status(thread: libc::pid_t, field: &str) -> String {
    let text = fs::read_to_string(format!("/proc/self/task/{thread}/status")).unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    value.unwrap().split_whitespace().next().unwrap().to_owned()
}

pub fn thread_count() -> usize {
    status(thread_id(), "Threads").parse().unwrap()
}
