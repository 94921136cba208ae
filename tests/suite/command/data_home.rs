//! Installing for a user whose `XDG_DATA_HOME` moves the folder that the loader searches.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{awkward_folder, built, failure, fresh};
use crate::support::run;

const MANIFEST: &str = "vulkan/icd.d/scoria_icd.json";

struct Home(tempfile::TempDir);

impl Home {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn installed(&self) -> PathBuf {
        self.path(".local/bin/scoria")
    }

    /// With `XDG_DATA_HOME` at the folder `data` in this home.
    fn command(&self, program: impl AsRef<Path>, data: Option<&str>) -> Command {
        let mut command = fresh(Command::new(program.as_ref()), self.0.path());
        command
            .current_dir(self.0.path())
            .envs(data.map(|name| ("XDG_DATA_HOME", self.path(name))));
        command
    }

    /// Runs a copy of `scoria`, and returns its standard output.
    fn run(&self, scoria: PathBuf, data: Option<&str>, arguments: &[&str]) -> String {
        run(self.command(scoria, data).args(arguments)).stdout
    }

    /// How many times the loader shows Scoria to a program that is not told where it is.
    fn devices(&self, data: Option<&str>) -> usize {
        let summary = run(self.command("vulkaninfo", data).arg("--summary")).stdout;
        summary
            .lines()
            .filter(|line| line.contains("deviceName") && line.contains("Scoria"))
            .count()
    }

    fn files(&self) -> String {
        run(Command::new("find")
            .arg(self.0.path())
            .args(["-ipath", "*scoria*", "-type", "f"]))
        .stdout
    }
}

#[test]
fn the_loader_finds_an_installation_in_the_data_home() {
    let home = Home(awkward_folder());
    for installer in [built(), home.installed()] {
        home.run(installer, Some("my data"), &["install"]);
    }
    assert_eq!(home.devices(Some("my data")), 1);
    assert!(!home.path(".local/share").exists());
    let report = home.run(home.installed(), Some("my data"), &["doctor"]);
    let manifest = home.path("my data").join(MANIFEST);
    let visible = format!("visible    {}", manifest.display());
    assert!(report.contains(&visible), "{report}");
    home.run(home.installed(), Some("my data"), &["uninstall"]);
    assert_eq!(home.files(), "");
}

#[test]
fn an_installation_runs_and_is_removed_after_the_data_home_has_changed() {
    let home = Home(awkward_folder());
    for data in ["first", "second"] {
        home.run(built(), Some(data), &["install"]);
        assert!(home.path(data).join(MANIFEST).exists());
    }
    let arguments = ["run", "--", "vulkaninfo", "--summary"];
    let summary = home.run(home.installed(), None, &arguments);
    assert!(summary.contains("Scoria"), "{summary}");
    home.run(built(), None, &["uninstall"]);
    assert_eq!(home.files(), "");
}

/// Version 0.1.0 wrote the same files whatever the variable said.
#[test]
fn an_installation_that_missed_the_data_home_is_explained_and_removed() {
    for is_installed_again in [false, true] {
        let home = Home(awkward_folder());
        home.run(built(), None, &["install"]);
        assert_eq!(home.devices(Some("data")), 0);
        let report = home.run(home.installed(), Some("data"), &["doctor"]);
        assert!(
            report.contains("XDG_DATA_HOME") && report.contains("`scoria install` shows it"),
            "{report}"
        );
        if is_installed_again {
            home.run(home.installed(), Some("data"), &["install"]);
            assert_eq!(home.devices(Some("data")), 1);
        }
        home.run(home.installed(), Some("data"), &["uninstall"]);
        assert_eq!(home.files(), "");
    }
}

#[test]
fn a_chosen_prefix_is_kept_apart_from_the_data_home() {
    let home = Home(awkward_folder());
    home.run(built(), Some("data"), &["install", "--prefix", "other"]);
    assert!(!home.path("data").exists());
    let others_files = home.files();

    // Nor does removing the user's installation touch that one, though the variable now points into it.
    let report = failure(home.command(built(), Some("other/share")).arg("uninstall"));
    assert!(report.contains("not installed"), "{report}");
    assert_eq!(home.files(), others_files);
}

#[test]
fn an_empty_or_relative_data_home_counts_as_unset() {
    for value in ["", "data"] {
        let home = Home(awkward_folder());
        run(home
            .command(built(), None)
            .arg("install")
            .env("XDG_DATA_HOME", value));
        assert!(home.path(".local/share").join(MANIFEST).exists(), "{value}");
    }
}
