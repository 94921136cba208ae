//! Pins down a fault of rustc, which is why `cargo xtask structure` forbids `|mut value|`.
//!
//! When it optimises, rustc lets two calls of a closure with equal arguments share one copy of them. An argument that
//! is too large for a register is passed as a pointer into that copy, and the closure takes it for its own. If the
//! first call changes it, the second sees the change. This is <https://github.com/rust-lang/rust/issues/155241>.

use std::process::Command;

const FIXTURE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/fixtures/closure_argument.rs.txt"
);

const SAFE_FORMS: [&str; 3] = [
    "closure_copies_from_reference",
    "function_as_callee",
    "function_called_directly",
];

const DANGEROUS_FORMS: [&str; 2] = ["closure_changes_argument", "closure_hands_argument_on"];

/// The compilers that were seen with and without the fault, and where. Nothing is known of others.
const FAULTY_VERSIONS: [&str; 3] = ["rustc 1.89.0 ", "rustc 1.95.0 ", "rustc 1.96.0 "];
const FIXED_VERSIONS: [&str; 1] = ["rustc 1.97.0-nightly (e50aa6fba "];
const OBSERVED_HOST: &str = "host: x86_64-unknown-linux-gnu";

fn rustc() -> Command {
    Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?} failed: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

/// What the fixture prints when it is built at `opt_level`.
fn run_fixture(opt_level: u32) -> String {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("fixture");
    let mut build = rustc();
    build.args([FIXTURE, "--edition=2024", "--crate-name=fixture"]);
    build.arg(format!("-Copt-level={opt_level}"));
    build.arg("-o").arg(&program);
    output_of(&mut build);
    output_of(&mut Command::new(program))
}

/// `right` or `wrong` for the dangerous forms, if this compiler is one that has been observed.
fn known_verdict(version: &str, opt_level: u32) -> Option<&'static str> {
    let is_among = |versions: &[&str]| versions.iter().any(|start| version.starts_with(start));
    if !version.contains(OBSERVED_HOST) {
        None
    } else if is_among(&FAULTY_VERSIONS) {
        Some(if opt_level == 0 { "right" } else { "wrong" })
    } else if is_among(&FIXED_VERSIONS) {
        Some("right")
    } else {
        None
    }
}

#[test]
fn only_a_closure_that_owns_its_argument_is_miscompiled() {
    let version = output_of(rustc().args(["--version", "--verbose"]));
    for opt_level in 0..=3 {
        let report = run_fixture(opt_level);
        let expect = |form: &str, verdict: &str| {
            assert!(
                report.contains(&format!("{form} {verdict}\n")),
                "{form} should be {verdict} at opt-level {opt_level}:\n{report}\n{version}"
            );
        };
        for form in SAFE_FORMS {
            expect(form, "right");
        }
        if let Some(verdict) = known_verdict(&version, opt_level) {
            for form in DANGEROUS_FORMS {
                expect(form, verdict);
            }
        }
    }
}
