//! Says what is installed and what it will do, and how to fix what is wrong.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use ash::vk;
use scoria_loader_manifest::MANIFEST_NAME;

use crate::environment::Settings;
use crate::places::{check_manifest, data_home, find_driver, loader_folders};
use crate::probe::open_loader;

#[derive(Default)]
struct Report {
    problems: usize,
}

impl Report {
    fn fact(&self, subject: &str, text: impl std::fmt::Display) {
        println!("{subject:11}{text}");
    }

    fn problem(&mut self, subject: &str, text: impl std::fmt::Display, fix: &str) {
        self.problems += 1;
        println!("{subject:11}PROBLEM: {text:#}\n{:11}Fix: {fix}", "");
    }

    fn loader(&mut self) {
        let entry = match open_loader() {
            Ok(entry) => entry,
            Err(error) => {
                let text = format!("the Vulkan loader cannot be opened: {error}");
                let fix = "install it: `apt install libvulkan1` on Debian and Ubuntu, \
                    `dnf install vulkan-loader` on Fedora";
                self.problem("loader", text, fix);
                return;
            }
        };
        // SAFETY: the call has no preconditions.
        let reported = unsafe { entry.try_enumerate_instance_version() };
        let version = reported.ok().flatten().unwrap_or(vk::API_VERSION_1_0);
        let minor = vk::api_version_minor(version);
        let patch = vk::api_version_patch(version);
        self.fact("loader", format!("1.{minor}.{patch}"));
    }

    fn device(&mut self) -> Result<()> {
        let mut probe = Command::new(std::env::current_exe()?);
        probe.arg("probe");
        probe.envs(Settings::default().variables()?);
        probe.env("SCORIA_LOG", "info");
        let output = probe.output()?;
        let log = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "{} ({})",
            log.trim().trim_start_matches("scoria: "),
            output.status
        );
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            if let Some((subject, text)) = line.split_once('\t') {
                self.fact(subject, text);
            }
        }
        for line in log.lines().filter_map(|line| line.strip_prefix("scoria: ")) {
            if line.contains("SCORIA_") {
                self.problem("settings", line, "correct or unset that variable");
            } else {
                self.fact("uses", line);
            }
        }
        Ok(())
    }

    /// What programs find when they are not started by `scoria run`.
    fn other_manifests(&mut self, own_library: Option<&Path>) {
        let registered = registered_manifests();
        let selection = Selection::from_environment();
        if let Some(Selection { variable, list }) = &selection {
            let text = format!("{variable} limits programs to {}", list.display());
            self.fact("variable", text);
        } else if registered.is_empty() {
            self.not_registered();
        }

        for manifest in registered {
            let fix = "delete it, or install Scoria there again";
            self.manifest(&manifest, own_library, fix);
        }
        if let Some(Selection { variable, list }) = &selection {
            let fix = format!("unset {variable}, or run `eval \"$(scoria env)\"`");
            for path in std::env::split_paths(list) {
                if !path.is_dir() && !path.as_os_str().is_empty() {
                    self.manifest(&path, own_library, &fix);
                }
            }
        }
    }

    fn not_registered(&self) {
        self.fact(
            "visible",
            "only through `scoria run` or `scoria env`; `scoria install` shows it to every program",
        );
        if let Some(folder) = data_home() {
            let folder = folder.display();
            let text = format!("XDG_DATA_HOME sends the loader and `scoria install` to {folder}");
            self.fact("variable", text);
        }
    }

    fn manifest(&mut self, manifest: &Path, own_library: Option<&Path>, fix_if_stale: &str) {
        match check_manifest(manifest) {
            Err(error) => self.problem("stale", error, fix_if_stale),
            Ok(library) if Some(library.as_path()) == own_library => {
                self.fact("visible", manifest.display());
            }
            Ok(library) => {
                let text = format!("{} names {}", manifest.display(), library.display());
                self.fact("other", text);
            }
        }
    }
}

/// A variable that limits the loader to a list of manifests.
struct Selection {
    variable: &'static str,
    list: OsString,
}

impl Selection {
    fn from_environment() -> Option<Selection> {
        for variable in ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"] {
            if let Some(list) = std::env::var_os(variable) {
                return Some(Selection { variable, list });
            }
        }
        None
    }
}

/// Scoria's manifests in the folders that the loader searches.
fn registered_manifests() -> Vec<PathBuf> {
    loader_folders()
        .into_iter()
        .map(|folder| folder.join(MANIFEST_NAME))
        .filter(|path| path.exists())
        .collect()
}

/// Returns whether all is well.
pub fn run() -> bool {
    let mut report = Report::default();
    let driver = find_driver();
    report.fact("version", env!("CARGO_PKG_VERSION"));
    match &driver {
        Ok(driver) => {
            report.fact("manifest", driver.manifest.display());
            report.fact("library", driver.library.display());
        }
        Err(error) => report.problem(
            "driver",
            error,
            "unpack or install the whole package, and keep its folders together",
        ),
    }
    report.loader();
    if report.problems == 0
        && let Err(error) = report.device()
    {
        report.problem(
            "device",
            error,
            "run `VK_LOADER_DEBUG=error scoria run -- vulkaninfo` to see why, or install Scoria again",
        );
    }
    let own_library = driver.ok().map(|driver| driver.library);
    report.other_manifests(own_library.as_deref());

    let is_ready = report.problems == 0;
    if is_ready {
        println!("\nScoria is ready: scoria run -- PROGRAM");
    } else {
        println!("\nScoria is not ready.");
    }
    is_ready
}
