//! The Debian packages that the tests and the benchmark need.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use crate::workspace::{capture, run};

pub const FOR_BENCHMARK: &[&str] = &["libvulkan1", "glslang-tools"];

pub const FOR_FUZZER: &[&str] = &["libvulkan1", "glslang-tools", "spirv-tools"];

pub const FOR_TESTS: &[&str] = &[
    "libvulkan1",
    "glslang-tools",
    "spirv-tools",
    "vulkan-tools",
    "vulkan-validationlayers",
    "binutils",
    "python3-pip",
    "xvfb",
    "xdotool",
    "libx11-xcb1",
    "libxcb-shm0",
    "libxcursor1",
    "libxi6",
    "libxkbcommon-x11-0",
    "weston",
    "libgl1",
    "libgl1-mesa-dri",
    "mesa-vulkan-drivers",
];

pub const FOR_APPLICATIONS: &[&str] = &[
    "mesa-utils",
    "glmark2-x11",
    "piglit",
    "chromium",
    "vkd3d-demos",
    "libgtk-4-bin",
    "mpv",
];

/// Installs those of `packages` that are missing if that needs no password, and otherwise says how to.
pub fn ensure(packages: &[&str]) -> Result<()> {
    if !succeeds("dpkg-query", &["--version"]) {
        eprintln!(
            "note: this needs your system's equivalents of the Debian packages {}",
            packages.join(" ")
        );
        return Ok(());
    }
    let missing: Vec<&str> = packages
        .iter()
        .copied()
        .filter(|package| !is_installed(package))
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let advice = format!(
        "packages are missing. Run:\n\n    sudo apt-get update && sudo apt-get install -y --no-install-recommends {}\n",
        missing.join(" ")
    );
    let user_id = capture(Command::new("id").arg("-u"))?;
    let launcher: &[&str] = if user_id.trim() == "0" {
        &["env"]
    } else if succeeds("sudo", &["--non-interactive", "true"]) {
        &["sudo", "--non-interactive", "env"]
    } else {
        bail!(advice);
    };
    eprintln!("Installing {}", missing.join(" "));
    install(launcher, &missing).context(advice)
}

/// `launcher` is a command line that runs `env` as root.
fn install(launcher: &[&str], packages: &[&str]) -> Result<()> {
    let apt_get = |arguments: &[&str]| {
        let mut command = Command::new(launcher[0]);
        command.args(&launcher[1..]);
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        command.args(arguments);
        command
    };
    run(&mut apt_get(&["update"]))?;
    run(apt_get(&["install", "-y", "--no-install-recommends"]).args(packages))
}

fn is_installed(package: &str) -> bool {
    let query = Command::new("dpkg-query")
        .args(["--show", "--showformat=${db:Status-Status}\n", package])
        .output();
    query.is_ok_and(|output| {
        String::from_utf8_lossy(&output.stdout)
            .lines()
            .any(|status| status == "installed")
    })
}

fn succeeds(program: &str, arguments: &[&str]) -> bool {
    let status = Command::new(program)
        .args(arguments)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status();
    status.is_ok_and(|status| status.success())
}
