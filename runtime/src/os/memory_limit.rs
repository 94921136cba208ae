//! How much memory the process may have, and how much of that is free.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// Where the system does not say.
const ASSUMED_MEMORY: u64 = 2 << 30;

/// The names of the memory controller's files, in one version of the interface of control groups.
struct Controller {
    folder: &'static str,
    limit: &'static str,
    /// Beyond this, the group is slowed down.
    throttle: Option<&'static str>,
    usage: &'static str,
    /// The labels in `memory.stat` of cached files, which count as usage but give way.
    caches: [&'static str; 2],
}

const VERSION_1: Controller = Controller {
    folder: "memory",
    limit: "memory.limit_in_bytes",
    throttle: None,
    usage: "memory.usage_in_bytes",
    caches: ["total_active_file ", "total_inactive_file "],
};

const VERSION_2: Controller = Controller {
    folder: "",
    limit: "memory.max",
    throttle: Some("memory.high"),
    usage: "memory.current",
    caches: ["active_file ", "inactive_file "],
};

/// The number after `label`, on the first line of a file that starts with it.
fn figure(file: &Path, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

struct ControlGroup {
    folder: PathBuf,
    controller: &'static Controller,
}

impl ControlGroup {
    fn number(&self, file: &str) -> Option<u64> {
        figure(&self.folder.join(file), "")
    }

    /// Gives `None` where the group cannot leave less than `bound` free, which spares reading its statistics.
    fn free_below(&self, bound: u64) -> Option<u64> {
        let Controller {
            limit,
            throttle,
            usage,
            caches,
            ..
        } = self.controller;
        let limit = throttle
            .iter()
            .chain([limit])
            .filter_map(|file| self.number(file))
            .min()?;
        let usage = self.number(usage).unwrap_or(0);
        if limit.saturating_sub(usage) >= bound {
            return None;
        }
        let statistics = self.folder.join("memory.stat");
        let cached: u64 = caches
            .iter()
            .filter_map(|label| figure(&statistics, label))
            .sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

/// The kernel's reports, under this folder.
struct Host<'a>(&'a Path);

impl Host<'_> {
    /// A figure that the file gives in kibibytes.
    fn bytes(&self, file: &str, label: &str) -> Option<u64> {
        figure(&self.0.join(file), label)?.checked_mul(1024)
    }

    /// The groups that the process's memory is charged to, with their ancestors.
    fn control_groups(&self) -> Vec<ControlGroup> {
        let membership = read_to_string(self.0.join("proc/self/cgroup")).unwrap_or_default();
        let mut groups = Vec::new();
        for line in membership.lines() {
            let fields: Vec<&str> = line.splitn(3, ':').collect();
            let [_hierarchy, controllers, path] = fields[..] else {
                continue;
            };
            let controller = match controllers {
                "" => &VERSION_2,
                _ if controllers
                    .split(',')
                    .any(|controller| controller == "memory") =>
                {
                    &VERSION_1
                }
                _ => continue,
            };
            let mount = self.0.join("sys/fs/cgroup").join(controller.folder);
            for ancestor in Path::new(path.trim_start_matches('/')).ancestors() {
                groups.push(ControlGroup {
                    folder: mount.join(ancestor),
                    controller,
                });
            }
        }
        groups
    }

    fn limit(&self) -> u64 {
        let physical = self
            .bytes("proc/meminfo", "MemTotal:")
            .unwrap_or(ASSUMED_MEMORY);
        self.control_groups()
            .iter()
            .filter_map(|group| group.number(group.controller.limit))
            .fold(physical, u64::min)
    }

    fn free_memory(&self) -> u64 {
        let mut free = self
            .bytes("proc/meminfo", "MemAvailable:")
            .unwrap_or(u64::MAX);
        for group in self.control_groups() {
            if let Some(own) = group.free_below(free) {
                free = free.min(own);
            }
        }
        free
    }

    fn free_address_space(&self) -> Option<u64> {
        let limit = figure(&self.0.join("proc/self/limits"), "Max address space")?;
        Some(limit.saturating_sub(self.bytes("proc/self/status", "VmSize:")?))
    }

    fn budget(&self, allocated: u64) -> u64 {
        // A page that was never touched still counts as free, and must not count twice.
        let resident = ["RssAnon:", "RssShmem:"].map(|label| self.bytes("proc/self/status", label));
        let resident: Option<u64> = resident.into_iter().sum();
        let touched = resident.unwrap_or(allocated).min(allocated);
        let by_memory = self.free_memory().saturating_add(touched);
        self.free_address_space().map_or(by_memory, |free| {
            by_memory.min(free.saturating_add(allocated))
        })
    }
}

pub fn memory_limit() -> u64 {
    Host(Path::new("/")).limit()
}

/// How many bytes of device memory the process could have now, with the `allocated` ones that it already has.
pub fn memory_budget(allocated: u64) -> u64 {
    Host(Path::new("/")).budget(allocated)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMORY: (&str, &str) = (
        "proc/meminfo",
        "MemTotal:  100 kB\nMemFree:  10 kB\nMemAvailable:  60 kB\n",
    );

    /// The limit of a host with these files, and its budget with 2,048 bytes allocated.
    fn limit_and_budget(files: &[(&str, &str)]) -> [u64; 2] {
        let name = format!(
            "scoria-host-{}-{:?}",
            std::process::id(),
            std::thread::current().id()
        );
        let root = std::env::temp_dir().join(name);
        for (file, contents) in files {
            std::fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
            std::fs::write(root.join(file), contents).unwrap();
        }
        let figures = [Host(&root).limit(), Host(&root).budget(2048)];
        std::fs::remove_dir_all(root).unwrap();
        figures
    }

    #[test]
    fn the_budget_is_what_is_available_and_what_was_allocated_and_touched() {
        assert_eq!(limit_and_budget(&[MEMORY]), [102_400, 61_440 + 2048]);
        let status = ("proc/self/status", "RssAnon:\t1 kB\nRssShmem:\t0 kB\n");
        assert_eq!(
            limit_and_budget(&[MEMORY, status]),
            [102_400, 61_440 + 1024]
        );
    }

    #[test]
    fn the_smallest_ancestor_sets_the_limit_and_the_fullest_the_budget() {
        let mut files = vec![
            MEMORY,
            ("proc/self/cgroup", "0::/a/b/c\n"),
            ("sys/fs/cgroup/a/b/c/memory.max", "max\n"),
            ("sys/fs/cgroup/a/b/memory.max", "30000\n"),
            ("sys/fs/cgroup/a/b/memory.current", "5000\n"),
            ("sys/fs/cgroup/a/memory.max", "50000\n"),
            ("sys/fs/cgroup/a/memory.current", "45000\n"),
            (
                "sys/fs/cgroup/a/memory.stat",
                "anon 40000\ninactive_file 3000\nactive_file 1000\n",
            ),
        ];
        assert_eq!(limit_and_budget(&files), [30_000, 9000 + 2048]);
        files.push(("sys/fs/cgroup/a/b/memory.high", "4000\n"));
        assert_eq!(limit_and_budget(&files), [30_000, 2048]);
    }

    #[test]
    fn the_first_version_of_control_groups_has_other_files() {
        let files = [
            MEMORY,
            ("proc/self/cgroup", "5:cpu,memory:/c\n4:pids:/a\n"),
            ("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "1\n"),
            ("sys/fs/cgroup/memory/c/memory.limit_in_bytes", "20000\n"),
            ("sys/fs/cgroup/memory/c/memory.usage_in_bytes", "15000\n"),
            (
                "sys/fs/cgroup/memory/c/memory.stat",
                "inactive_file 1\ntotal_inactive_file 500\n",
            ),
        ];
        assert_eq!(limit_and_budget(&files), [20_000, 5500 + 2048]);
    }

    #[test]
    fn a_limit_on_address_space_bounds_the_budget() {
        let status = ("proc/self/status", "VmSize:\t8 kB\n");
        let limited = (
            "proc/self/limits",
            "Max address space    10000    unlimited    bytes\n",
        );
        assert_eq!(
            limit_and_budget(&[MEMORY, status, limited])[1],
            10_000 - 8192 + 2048
        );
        let unlimited = (
            "proc/self/limits",
            "Max address space    unlimited    unlimited    bytes\n",
        );
        assert_eq!(
            limit_and_budget(&[MEMORY, status, unlimited])[1],
            61_440 + 2048
        );
    }
}
