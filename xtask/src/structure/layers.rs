//! The order of the driver's crates: each may depend only on those below it.

use std::path::Path;

use super::Finding;
use super::members::Member;

/// The folders of the driver's crates, from the top down.
pub const DRIVER_CRATES: [&str; 9] = [
    "icd",
    "cmdbuf",
    "rasterizer",
    "kernel",
    "image",
    "shader",
    "jit",
    "runtime",
    "vulkan-types",
];

pub fn check(member: &Member, findings: &mut Vec<Finding>) {
    let Some(own_depth) = depth(&member.folder) else {
        return;
    };
    for dependency in &member.dependencies {
        let Some(folder) = &dependency.folder else {
            continue;
        };
        let is_below = depth(folder).is_some_and(|depth| depth > own_depth);
        if !is_below {
            let message = format!(
                "{} depends on {}, which is not below it ({}): move what it needs down",
                member.folder.display(),
                folder.display(),
                DRIVER_CRATES.join(" > "),
            );
            findings.push(Finding::new(&member.manifest, dependency.line, message));
        }
    }
}

/// How many of the driver's crates lie above the one in `folder`, if it is one of them.
fn depth(folder: &Path) -> Option<usize> {
    DRIVER_CRATES
        .iter()
        .position(|name| folder == Path::new(name))
}
