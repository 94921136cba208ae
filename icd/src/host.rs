//! How much memory the process may have.

use std::fs::read_to_string;
use std::path::Path;

/// Where the system does not say.
const ASSUMED_MEMORY: u64 = 2 << 30;

fn physical_memory() -> Option<u64> {
    let info = read_to_string("/proc/meminfo").ok()?;
    let kibibytes: u64 =
        info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

/// The tightest limit of the process's control groups and their ancestors, in either version of the interface.
fn cgroup_limit(membership: &str, root: &Path) -> Option<u64> {
    let limits = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|controller| controller == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| read_to_string(folder.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

pub fn memory_limit() -> u64 {
    let limit = read_to_string("/proc/self/cgroup")
        .ok()
        .and_then(|membership| cgroup_limit(&membership, Path::new("/sys/fs/cgroup")));
    physical_memory().unwrap_or(ASSUMED_MEMORY).min(limit.unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_sets_the_limit() {
        let root = std::env::temp_dir().join(format!("scoria-cgroup-{}", std::process::id()));
        for (file, limit) in
            [("a/b/memory.max", "max\n"), ("a/memory.max", "3000\n"), ("memory/c/memory.limit_in_bytes", "2000\n")]
        {
            std::fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
            std::fs::write(root.join(file), limit).unwrap();
        }
        let limits = ["0::/a/b\n", "5:cpu,memory:/c\n4:pids:/a\n", "0::/other\n"]
            .map(|membership| cgroup_limit(membership, &root));
        std::fs::remove_dir_all(root).unwrap();
        assert_eq!(limits, [Some(3000), Some(2000), None]);
    }
}
