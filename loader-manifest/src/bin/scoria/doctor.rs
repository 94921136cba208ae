//! Says what is installed and what it will do, and how to fix what is wrong.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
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
        // SAFETY: the call has no preconditions.
        match open_loader().map(|entry| unsafe { entry.try_enumerate_instance_version() }) {
            Ok(version) => {
                let version = version.ok().flatten().unwrap_or(ash::vk::API_VERSION_1_0);
                self.fact(
                    "loader",
                    format!("1.{}.{}", ash::vk::api_version_minor(version), ash::vk::api_version_patch(version)),
                );
            }
            Err(error) => self.problem(
                "loader",
                format!("the Vulkan loader cannot be opened: {error}"),
                "install it: `apt install libvulkan1` on Debian and Ubuntu, `dnf install vulkan-loader` on Fedora",
            ),
        }
    }

    fn device(&mut self) -> Result<()> {
        let mut command = Command::new(std::env::current_exe()?);
        let output = command
            .arg("probe")
            .envs(Settings::default().variables()?)
            .env("SCORIA_LOG", "info")
            .output()?;
        let log = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "{} ({})",
            log.trim().trim_start_matches("scoria: "),
            output.status
        );
        for (subject, text) in String::from_utf8_lossy(&output.stdout)
            .lines()
            .filter_map(|line| line.split_once('\t'))
        {
            self.fact(subject, text);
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
        let variable = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"]
            .into_iter()
            .find_map(|name| Some((name, std::env::var_os(name)?)));
        let registered = loader_folders()
            .into_iter()
            .map(|folder| folder.join(MANIFEST_NAME))
            .filter(|path| path.exists());
        let mut manifests: Vec<(PathBuf, String)> = registered
            .map(|path| (path, "delete it, or install Scoria there again".into()))
            .collect();
        if let Some((name, list)) = &variable {
            self.fact(
                "variable",
                format!("{name} limits programs to {}", list.display()),
            );
            let named = std::env::split_paths(list)
                .filter(|path| !path.is_dir() && !path.as_os_str().is_empty());
            manifests.extend(named.map(|path| {
                (
                    path,
                    format!("unset {name}, or run `eval \"$(scoria env)\"`"),
                )
            }));
        } else if manifests.is_empty() {
            self.fact(
                "visible",
                "only through `scoria run` or `scoria env`; `scoria install` shows it to every program",
            );
            if let Some(folder) = data_home() {
                self.fact(
                    "variable",
                    format!(
                        "XDG_DATA_HOME sends the loader and `scoria install` to {}",
                        folder.display()
                    ),
                );
            }
        }
        for (manifest, fix) in manifests {
            match check_manifest(&manifest) {
                Err(error) => self.problem("stale", error, &fix),
                Ok(library) if Some(library.as_path()) == own_library => {
                    self.fact("visible", manifest.display())
                }
                Ok(library) => self.fact(
                    "other",
                    format!("{} names {}", manifest.display(), library.display()),
                ),
            }
        }
    }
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
    report.other_manifests(driver.as_ref().ok().map(|driver| driver.library.as_path()));
    println!(
        "\n{}",
        if report.problems == 0 {
            "Scoria is ready: scoria run -- PROGRAM"
        } else {
            "Scoria is not ready."
        }
    );
    report.problems == 0
}
