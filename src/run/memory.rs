//! What the system says of this process's memory, in bytes.

use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

fn ask<T>(question: impl FnOnce(&System, &Process) -> T) -> Option<T> {
    let (mut system, own) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
    system.refresh_memory();
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[own]),
        false,
        ProcessRefreshKind::nothing().with_memory(),
    );
    Some(question(&system, system.process(own)?))
}

/// The most that it has held. Only Linux keeps that, so elsewhere it is what it holds now.
pub(super) fn peak() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    kibibytes.map(|count: u64| 1024 * count).or_else(|| ask(|_, own| own.memory())).unwrap_or(0)
}

/// The machine's, or less in a container or a Slurm job.
pub(crate) fn limit() -> Option<u64> {
    ask(|system, own| {
        let groups = [own.cgroup_limits(), system.cgroup_limits()].into_iter().flatten();
        groups.map(|limits| limits.total_memory).fold(system.total_memory(), u64::min)
    })
}
