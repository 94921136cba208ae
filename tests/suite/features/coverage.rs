//! Checks that each name in `icd/offered.txt` has a test, and that the test depends on it.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use super::harness::WITHHELD;
use super::harness::generated::{EXTENSIONS, FEATURES};
use crate::support::{manifest, run};

/// A test, and an extension or a feature that it says that it checks.
#[derive(Debug, PartialEq)]
struct Claim {
    test: String,
    name: String,
}

/// The names that each test of a module gives to `testing`.
fn claims_in(module: &str, source: &str) -> Vec<Claim> {
    let lines = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let code = Vec::from_iter(lines).join("\n");
    let mut claims = Vec::new();
    for item in code.split("\n#[test]\n").skip(1) {
        let function = item.split("\n}").next().unwrap();
        let (_, signature) = function.split_once("fn ").unwrap();
        let (test, body) = signature.split_once('(').unwrap();
        for call in body.split(" testing(").skip(1) {
            let literal = call
                .trim_start()
                .strip_prefix('"')
                .unwrap_or_else(|| panic!("{test} must give a literal"));
            let (names, _) = literal.split_once('"').unwrap();
            for name in names.split_whitespace() {
                claims.push(Claim {
                    test: format!("{module}::{test}"),
                    name: name.to_owned(),
                });
            }
        }
    }
    claims
}

fn claims_of_feature_tests() -> Vec<Claim> {
    let mut claims = Vec::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("suite/features");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let is_rust = path.extension().is_some_and(|extension| extension == "rs");
        if is_rust && !path.ends_with("coverage.rs") {
            let module = format!("features::{}", path.file_stem().unwrap().display());
            claims.extend(claims_in(&module, &std::fs::read_to_string(path).unwrap()));
        }
    }
    claims
}

/// The lines of a list, without its comments.
fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn claims_of_other_tests() -> Vec<Claim> {
    let mut claims = Vec::new();
    for line in entries(include_str!("tested-elsewhere.txt")) {
        let (test, names) = line.split_once(' ').expect("a test and its names");
        claims.extend(names.split_whitespace().map(|name| Claim {
            test: test.to_owned(),
            name: name.to_owned(),
        }));
    }
    claims
}

fn this_suite() -> Command {
    Command::new(std::env::current_exe().unwrap())
}

/// The tests that a plain run of the suite runs.
fn running_tests() -> BTreeSet<String> {
    let list = |flags: &[&str]| -> BTreeSet<String> {
        let output = run(this_suite().arg("--list").args(flags)).stdout;
        output
            .lines()
            .filter_map(|line| line.strip_suffix(": test"))
            .map(str::to_owned)
            .collect()
    };
    &list(&[]) - &list(&["--ignored"])
}

#[test]
fn every_offered_name_has_a_test_that_runs() {
    let mut claims = claims_of_feature_tests();
    claims.extend(claims_of_other_tests());
    let running = running_tests();
    let stale = Vec::from_iter(claims.iter().filter(|claim| !running.contains(&claim.test)));
    assert!(
        stale.is_empty(),
        "these tests do not exist, or are ignored: {stale:#?}"
    );

    let mut offered = BTreeSet::from_iter(EXTENSIONS.iter().map(|extension| extension.name));
    offered.extend(FEATURES.iter().copied());
    let tested = BTreeSet::from_iter(claims.iter().map(|claim| claim.name.as_str()));
    let untested = &offered - &tested;
    assert!(
        untested.is_empty(),
        "these are offered with no test; see tests/README.md: {untested:#?}"
    );
    let unknown = &tested - &offered;
    assert!(
        unknown.is_empty(),
        "these are tested but not offered: {unknown:#?}"
    );
}

#[test]
fn only_a_call_in_the_body_of_a_test_is_a_claim() {
    let source = [
        "fn helper() {\n    let gpu = testing(\"inHelper\");\n}",
        "#[test]\nfn first() {\n    // let gpu = testing(\"inComment\");",
        "    let gpu = testing(\n        \"a\n        b\",\n    )\n    .needing(\"c\");\n}",
        "fn later() {\n    let gpu = testing(\"afterTest\");\n}",
    ];
    let expected = ["a", "b"].map(|name| Claim {
        test: "module::first".to_owned(),
        name: name.to_owned(),
    });
    assert_eq!(claims_in("module", &source.join("\n")), expected);
}

/// A test that passes with a name withheld has only enabled it, unless nothing can tell.
#[test]
#[ignore = "takes minutes, and needs a current validation layer"]
fn each_test_fails_without_each_name_that_it_claims() {
    manifest();
    let passes = |test: &str, withheld: &str| {
        let mut command = this_suite();
        command.args(["--exact", test]).env(WITHHELD, withheld);
        command.output().unwrap().status.success()
    };
    let claims = claims_of_feature_tests();
    let tests = BTreeSet::from_iter(claims.iter().map(|claim| &claim.test));
    let broken = Vec::from_iter(tests.into_iter().filter(|test| !passes(test, "")));
    let excused = BTreeSet::from_iter(
        entries(include_str!("unenforced.txt")).flat_map(str::split_whitespace),
    );
    let enforced = claims
        .iter()
        .filter(|claim| !excused.contains(claim.name.as_str()));
    let hollow = Vec::from_iter(enforced.filter(|claim| passes(&claim.test, &claim.name)));
    assert!(
        broken.is_empty() && hollow.is_empty(),
        "these fail with nothing withheld: {broken:#?}\nthese pass without what they claim to check: {hollow:#?}"
    );
}
