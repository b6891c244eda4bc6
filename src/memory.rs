//! How much memory this process holds, and how much it can safely come to hold.
//!
//! A failed allocation aborts the process, and the kernel kills one that outgrows its container. So
//! the limits here are shares, which leave room for what happens between two measurements.

use std::path::Path;

/// A vector that doubles holds its old contents and their copy at once.
const PHYSICAL_SHARE: u64 = 2;
/// It then takes three times its old size in addresses, and the allocator keeps more in reserve.
const ADDRESS_SHARE: u64 = 4;

/// The physical memory that this process holds now.
pub fn resident_bytes() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Gives back the freed memory that the allocator has kept, such as that of an earlier check.
pub fn release() {
    // SAFETY: the function has no precondition, and may be called from any thread at any time.
    unsafe { libmimalloc_sys::mi_collect(true) }
}

/// The most that the process may hold: what was `asked` for, or a share of what the machine and
/// the container have left. Under `ulimit -v` or `ulimit -d` it is never more than a share of that.
pub fn limit(asked: Option<u64>) -> u64 {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let physical = asked.unwrap_or_else(|| {
        let free = machine_room(&read).into_iter().chain(container_room(&read)).min();
        free.map_or(u64::MAX, |free| free.saturating_add(resident_bytes()) / PHYSICAL_SHARE)
    });
    address_room(&read).map_or(physical, |room| physical.min(room / ADDRESS_SHARE))
}

type Read<'r> = &'r dyn Fn(&Path) -> Option<String>;

/// The number after `name` on the line that starts with it. `max` and `unlimited` give none.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(target_os = "linux")]
fn machine_room(read: Read) -> Option<u64> {
    field(&read(Path::new("/proc/meminfo"))?, "MemAvailable:")?.checked_mul(1024)
}

#[cfg(not(target_os = "linux"))]
fn machine_room(_: Read) -> Option<u64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

/// Where one version of control groups keeps its figures.
struct Hierarchy {
    root: &'static str,
    /// Each a file, and the start of its line.
    limits: [(&'static str, &'static str); 2],
    /// The lines of `memory.stat` for what the kernel cannot drop, as it does file caches.
    used: [&'static str; 2],
}

/// Past `memory.high` the kernel kills nothing, but slows the group almost to a stop.
const SECOND_VERSION: Hierarchy = Hierarchy {
    root: "/sys/fs/cgroup",
    limits: [("memory.max", ""), ("memory.high", "")],
    used: ["anon ", "shmem "],
};

/// The hierarchical limit covers the groups above, which a container cannot see.
const FIRST_VERSION: Hierarchy = Hierarchy {
    root: "/sys/fs/cgroup/memory",
    limits: [("memory.limit_in_bytes", ""), ("memory.stat", "hierarchical_memory_limit ")],
    used: ["total_rss ", "total_shmem "],
};

/// The least room left in this process's control group or any above it, in either version.
fn container_room(read: Read) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let room = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let Hierarchy { root, limits, used } = match controllers {
            "" => SECOND_VERSION,
            _ if controllers.split(',').any(|controller| controller == "memory") => FIRST_VERSION,
            _ => return None,
        };
        let room_in = |group: &Path| {
            let number = |file, name| field(&read(&Path::new(root).join(group).join(file))?, name);
            let limit = limits.iter().filter_map(|&(file, name)| number(file, name)).min()?;
            let used = used.iter().filter_map(|name| number("memory.stat", name));
            Some(used.fold(limit, u64::saturating_sub))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room_in).min()
    };
    groups.lines().filter_map(room).min()
}

fn address_room(read: Read) -> Option<u64> {
    let limits = read(Path::new("/proc/self/limits"))?;
    ["Max address space", "Max data size"].iter().filter_map(|name| field(&limits, name)).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(files: &[(&str, &str)], ask: fn(Read) -> Option<u64>) -> Option<u64> {
        ask(&|path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
    }

    #[test]
    fn the_tightest_group_counts() {
        let second_version = [
            ("/proc/self/cgroup", "0::/jobs/one\n"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "1000\n"),
            ("/sys/fs/cgroup/jobs/memory.stat", "anon_thp 7\nanon 300\nfile 600\n"),
            ("/sys/fs/cgroup/memory.max", "800\n"),
        ];
        assert_eq!(with(&second_version, container_room), Some(700));
        assert_eq!(with(&second_version[..2], container_room), None);
    }

    #[test]
    fn a_container_may_see_its_own_group_as_the_root() {
        let first_version = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/abc\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "500\n"),
            ("/sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_rss 100\n"),
        ];
        assert_eq!(with(&first_version, container_room), Some(400));
    }

    #[test]
    fn the_throttling_limit_counts_and_shared_memory_is_not_free() {
        let room = |max, high| {
            let files = [
                ("/proc/self/cgroup", "0::/\n"),
                ("/sys/fs/cgroup/memory.max", max),
                ("/sys/fs/cgroup/memory.high", high),
                ("/sys/fs/cgroup/memory.stat", "anon 100\nfile 500\nshmem_thp 1\nshmem 200\n"),
            ];
            with(&files, container_room)
        };
        assert_eq!(room("max\n", "1000\n"), Some(700));
        assert_eq!(room("900\n", "1000\n"), Some(600));
        assert_eq!(room("900\n", "250\n"), Some(0));
        assert_eq!(room("max\n", "max\n"), None);
    }

    #[test]
    fn the_limit_of_a_group_that_is_out_of_sight_counts() {
        let stat = "shmem 1\nhierarchical_memory_limit 500\ntotal_rss 100\ntotal_shmem 50\n";
        let first_version = [
            ("/proc/self/cgroup", "4:memory:/pods/one/abc\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/sys/fs/cgroup/memory/memory.stat", stat),
        ];
        assert_eq!(with(&first_version, container_room), Some(350));
    }

    #[test]
    fn the_soft_resource_limits_count() {
        let limits = "Max data size   unlimited  unlimited  bytes\n\
                      Max stack size  8          unlimited  bytes\n\
                      Max address space  4096    8192       bytes\n";
        assert_eq!(with(&[("/proc/self/limits", limits)], address_room), Some(4096));
    }
}
