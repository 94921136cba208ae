//! The `scoria` command, and the packages that hold it.

mod data_home;
mod packages;
mod profile;

use std::path::{Path, PathBuf};
use std::process::Command;

use scoria_tests::Picture;

use crate::support::{manifest, run, xvfb};

fn built() -> PathBuf {
    manifest().with_file_name("scoria")
}

/// As for a user who has set nothing up.
fn fresh(mut command: Command, home: &Path) -> Command {
    command
        .env("HOME", home)
        .env_remove("VK_ICD_FILENAMES")
        .env_remove("XDG_DATA_HOME")
        .env_remove("XDG_CONFIG_HOME");
    command
}

fn failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success(), "{command:?} succeeded");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

fn awkward_folder() -> tempfile::TempDir {
    tempfile::Builder::new()
        .prefix("Zoë's files ")
        .tempdir()
        .unwrap()
}

/// Returns the share of vkcube's picture that is not its background.
fn cube_share(scoria: &Path, flags: &[&str]) -> f64 {
    let server = xvfb(true);
    let folder = awkward_folder();
    let mut command = fresh(server.client(scoria), folder.path());
    run(command
        .current_dir(folder.path())
        .args(["run", "--capture", "my främes"])
        .args(flags)
        .args(["--", "vkcube", "--c", "3"]));
    let picture = Picture::load(&folder.path().join("my främes/frame-000001.png")).unwrap();
    let background = picture.pixels[0];
    let cube = picture.pixels.iter().filter(|pixel| **pixel != background);
    cube.count() as f64 / picture.pixels.len() as f64
}

#[test]
fn run_passes_on_its_flags_and_the_exit_status() {
    assert!(cube_share(&built(), &["--threads", "3", "--validate", "STRICT"]) > 0.2);
    assert!((0.001..0.05).contains(&cube_share(&built(), &["--wireframe"])));
    let status = |arguments: &[&str]| {
        let output = Command::new(built()).arg("run").args(arguments).output();
        output.unwrap().status.code()
    };
    assert_eq!(status(&["sh", "-c", "exit 42"]), Some(42));
    let needs_profile = ["--profile", "sh", "-c", "test $SCORIA_PROFILE = 1"];
    assert_eq!(status(&needs_profile), Some(0));
    assert_eq!(status(&["--", "no-such-program"]), Some(127));
}

#[test]
fn an_installation_is_found_by_every_program_until_it_is_removed() {
    let home = awkward_folder();
    let installed = home.path().join(".local/bin/scoria");
    let in_home = |program: &Path| fresh(Command::new(program), home.path());
    for installer in [built(), installed.clone()] {
        run(in_home(&installer).arg("install"));
    }
    let summary = run(in_home(Path::new("vulkaninfo")).arg("--summary")).stdout;
    assert!(summary.contains("Scoria"));
    let script = r#"eval "$("$0" env --threads 5)" && "$0" doctor"#;
    let mut shell = in_home(Path::new("sh"));
    let report = run(shell.args(["-c", script]).arg(&installed)).stdout;
    assert!(
        report.contains("back end, 5 threads") && report.contains("Zoë's files"),
        "{report}"
    );
    let report = failure(
        in_home(&installed)
            .arg("doctor")
            .env("SCORIA_BACKEND", "sse"),
    );
    assert!(
        report.contains("SCORIA_BACKEND=sse") && report.contains("portable"),
        "{report}"
    );

    std::fs::remove_file(home.path().join(".local/lib/scoria/libvulkan_scoria.so")).unwrap();
    let report = failure(in_home(&built()).arg("doctor"));
    assert!(
        report.contains("stale")
            && report.contains("which is missing")
            && report.contains("Fix: delete it"),
        "{report}"
    );
    assert!(failure(in_home(&installed).args(["run", "true"])).contains("install Scoria again"));
    run(in_home(&installed).arg("uninstall"));
    let local = home.path().join(".local");
    let files_left = run(Command::new("find").arg(local).args(["-type", "f"])).stdout;
    assert_eq!(files_left, "");
}

#[test]
fn the_doctor_says_how_to_get_a_loader() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("libvulkan.so.1"), "").unwrap();
    let report = failure(
        Command::new(built())
            .arg("doctor")
            .env("LD_LIBRARY_PATH", folder.path()),
    );
    assert!(report.contains("apt install libvulkan1"), "{report}");
}

#[test]
fn only_the_override_reports_a_conformance_version() {
    let reported = |flags: &[&str]| {
        let mut command = Command::new(built());
        command.arg("run").args(flags);
        let summary = run(command.args(["--", "vulkaninfo", "--summary"])).stdout;
        let line = summary
            .lines()
            .find(|line| line.contains("conformanceVersion"))
            .unwrap();
        line.split_whitespace().last().unwrap().to_owned()
    };
    assert_eq!(reported(&[]), "0.0.0.0");
    assert_eq!(reported(&["--override-conformance"]), "1.4.0.0");

    let variables =
        |flags: &[&str]| run(Command::new(built()).args(["env", "--plain"]).args(flags)).stdout;
    assert!(!variables(&["--opengl"]).contains("SCORIA_CONFORMANCE_OVERRIDE"));
    assert!(variables(&["--override-conformance"]).contains("SCORIA_CONFORMANCE_OVERRIDE=1\n"));
}

#[test]
fn the_doctor_says_that_the_override_is_no_certification() {
    let home = awkward_folder();
    let doctor = |value: &str| {
        let mut command = fresh(Command::new(built()), home.path());
        command
            .arg("doctor")
            .env("SCORIA_CONFORMANCE_OVERRIDE", value);
        command
    };
    for (value, wanted) in [
        ("", "--override-conformance"),
        ("0", "--override-conformance"),
        (" '1' ", "1.4.0.0"),
    ] {
        let report = run(&mut doctor(value)).stdout;
        assert!(
            report.contains(wanted) && report.contains("no certification"),
            "{value}: {report}"
        );
    }
    let report = failure(&mut doctor("1.3"));
    assert!(
        report.contains("SCORIA_CONFORMANCE_OVERRIDE=1.3 is ignored; it must be one of 0, 1"),
        "{report}"
    );
    assert!(!report.contains("1.4.0.0"), "{report}");
}
