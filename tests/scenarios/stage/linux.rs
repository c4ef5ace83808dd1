//! Looking at this process's threads, and restricting them. Use it only inside a case.

use libc::{cpu_set_t, pid_t};

pub fn this_thread() -> pid_t {
    // SAFETY: the call has no preconditions.
    unsafe { libc::gettid() }
}

pub fn all_threads() -> Vec<pid_t> {
    let entries = std::fs::read_dir("/proc/self/task").unwrap();
    entries.map(|entry| entry.unwrap().file_name().to_str().unwrap().parse().unwrap()).collect()
}

/// The processors that the calling thread may run on.
pub fn allowed_processors() -> Vec<usize> {
    // SAFETY: all zeros is the empty set, the size passed is the set's, and each bit is within it.
    unsafe {
        let mut set: cpu_set_t = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size_of_val(&set), &mut set), 0);
        (0..8 * size_of_val(&set)).filter(|&processor| libc::CPU_ISSET(processor, &set)).collect()
    }
}

pub fn confine(thread: pid_t, processor: usize) {
    // SAFETY: all zeros is the empty set, and the size passed is the set's.
    unsafe {
        let mut set: cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(processor, &mut set);
        assert_eq!(libc::sched_setaffinity(thread, size_of_val(&set), &set), 0);
    }
}

#[derive(Clone, Copy)]
pub enum Resource {
    Descriptors,
    AddressSpace,
}

/// Sets this process's soft limit, and returns the one before.
pub fn set_limit(resource: Resource, value: libc::rlim_t) -> libc::rlim_t {
    let resource = match resource {
        Resource::Descriptors => libc::RLIMIT_NOFILE,
        Resource::AddressSpace => libc::RLIMIT_AS,
    };
    let mut before = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both pointers are to valid limits.
    unsafe {
        assert_eq!(libc::getrlimit(resource, &mut before), 0);
        assert_eq!(libc::setrlimit(resource, &libc::rlimit { rlim_cur: value, ..before }), 0);
    }
    before.rlim_cur
}

/// The bytes of address space that this process uses.
pub fn address_space() -> libc::rlim_t {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    size.split_whitespace().next().unwrap().parse::<libc::rlim_t>().unwrap() << 10
}

/// How many pages the calling thread has touched for the first time since they were mapped.
pub fn page_faults() -> usize {
    // SAFETY: the struct holds only integers, and the pointer is to it.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
        usage.ru_minflt as usize
    }
}
