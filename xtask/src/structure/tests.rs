//! Runs the whole check on small made-up workspaces.

use std::collections::BTreeSet;

/// The findings for a workspace of `files`, each a path and a text.
/// Each top folder is a package, and the text of its `Cargo.toml` follows a `[package]` table of three lines.
fn findings(files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().canonicalize().unwrap();
    let write = |path: &str, text: &str| {
        let path = root.join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    };

    let mut packages = BTreeSet::new();
    for (path, text) in files {
        let (package, name) = path.split_once('/').unwrap();
        let header = format!("[package]\nname = '{package}'\nedition = '2024'\n");
        if packages.insert(package) {
            write(&format!("{package}/Cargo.toml"), &header);
            write(&format!("{package}/src/lib.rs"), "");
        }
        if name == "Cargo.toml" {
            write(path, &(header + text));
        } else {
            write(path, text);
        }
    }
    let members = Vec::from_iter(packages);
    let manifest = format!("[workspace]\nresolver = '3'\nmembers = {members:?}");
    write("Cargo.toml", &manifest);

    let found = super::check(&root).unwrap();
    found.iter().map(ToString::to_string).collect()
}

/// Each finding must start with its entry in `expected`.
#[track_caller]
fn assert_findings(files: &[(&str, &str)], expected: &[&str]) {
    let found = findings(files);
    let agree = std::iter::zip(&found, expected).all(|(line, start)| line.starts_with(start));
    assert!(agree && found.len() == expected.len(), "{found:#?}");
}

/// Whether there is a circle in a crate where `b` imports `a`, with more text in its root and in `a`.
fn has_circle(in_root: &str, in_a: &str) -> bool {
    let library = format!(
        "{in_root}
        mod a {{ pub struct A; {in_a} }}
        mod b {{
            use crate::a::A;
            pub struct B;
            pub fn make() {{}}
            pub mod inner {{ pub enum Deep {{ One }} }}
            declare!(Declared);
            macro_rules! shout {{ () => {{}} }}
            pub(crate) use shout;
        }}"
    );
    let found = findings(&[("app/src/lib.rs", &library)]);
    let all_are_circles = found.iter().all(|line| line.contains(": circle "));
    assert!(all_are_circles, "{found:#?}");
    !found.is_empty()
}

#[test]
fn a_circle_shows_an_import_for_each_edge() {
    assert_findings(
        &[
            ("app/src/lib.rs", "mod a; mod b; mod c; mod outside;"),
            ("app/src/a.rs", "mod child; pub struct A;"),
            ("app/src/a/child.rs", "\nuse crate::b::B;"),
            ("app/src/b/mod.rs", "use super::c::C; pub struct B;"),
            ("app/src/c.rs", "\n\npub struct C(crate::a::A);"),
            ("app/src/outside.rs", "use crate::a::A;"),
        ],
        &[
            "app/src/a/child.rs:2: circle a -> b -> c -> a: a imports `crate::b::B` from b",
            "app/src/b/mod.rs:1: circle a -> b -> c -> a: b imports `super::c::C` from c",
            "app/src/c.rs:3: circle a -> b -> c -> a: c imports `crate::a::A` from a",
        ],
    );
}

#[test]
fn every_way_to_name_a_sibling_counts() {
    for in_a in [
        "use crate::b;",
        "use crate::b::{self as other};",
        "use crate::b::*;",
        "use crate::b::shout;",
        "use crate::b::Declared;",
        "fn f() { use super::b::B; }",
        "fn f() { crate::b::inner::Deep::One; }",
        "fn f(_: Vec<super::b::B>) {}",
        "use crate as top; fn f() { top::b::make() }",
        "fn f() { assert!(matches!(0, 0 if crate::b::make())); }",
        "macro_rules! m { () => { $crate::b::make() } }",
        "mod deeper { use super::super::b::B; }",
    ] {
        assert!(has_circle("", in_a), "{in_a}");
    }
}

#[test]
fn a_re_export_does_not_hide_a_circle() {
    for (in_root, in_a) in [
        ("pub use b::B;", "use crate::B;"),
        ("use b::B;", "use super::B;"),
        ("pub use b::B as Renamed;", "fn f(_: crate::Renamed) {}"),
        ("pub use b::*;", "use crate::make;"),
        ("pub use b::*;", "use crate::Declared;"),
        ("use b::inner;", "use super::inner::Deep;"),
        ("use b::inner::Deep::One;", "use super::One;"),
        ("use b::B;", "use super::*; fn f(_: B) {}"),
        ("mod c { pub use crate::b::*; }", "use crate::c::B;"),
        ("mod make {} use b::make;", "fn f() { crate::make() }"),
    ] {
        assert!(has_circle(in_root, in_a), "{in_root} {in_a}");
    }
}

#[test]
fn look_alikes_are_no_circle() {
    for (in_root, in_a) in [
        ("", ""),
        ("use a::A; struct Shared;", "use super::Shared;"),
        ("", "#[cfg(test)] mod tests { use crate::b::B; }"),
        ("", "/// See [`crate::b::B`].\nfn f() { \"crate::b::B\"; }"),
        ("", "mod b { pub struct B; } use b::B;"),
        ("", "use other::b::B;"),
        ("use b::B;", "use super::*; fn f(b: u32) -> u32 { b }"),
        ("use b::B;", "use super::*; use other::B; fn f(_: B) {}"),
        ("use b::make;", "use super::*; fn f(make: u32) { make; }"),
        ("use b::make;", "use super::*; fn f() { dbg!(A.make()); }"),
        ("pub use a::*;", "pub use super::*; fn f(_: Unknown) {}"),
    ] {
        assert!(!has_circle(in_root, in_a), "{in_root} {in_a}");
    }
}

#[test]
fn circles_are_found_in_every_target_and_through_path_attributes() {
    assert_findings(
        &[
            ("app/tests/t.rs", "#[path = \"../parts/p.rs\"] mod outer;"),
            ("app/parts/p.rs", "mod a; mod b { use super::a; }"),
            ("app/parts/a.rs", "use super::b;"),
        ],
        &["app/parts/a.rs:1: circle", "app/parts/p.rs:1: circle"],
    );
}

#[test]
fn what_cannot_be_read_is_a_finding() {
    assert_findings(
        &[
            ("app/src/lib.rs", "mod a;\n#[path = \"lib.rs\"] mod b;"),
            ("app/src/broken.rs", "\nfn 1() {}"),
        ],
        &[
            "app/src/broken.rs:2: this does not parse",
            "app/src/lib.rs:1: this module's file",
            "app/src/lib.rs:2: this module's file",
        ],
    );
}

#[test]
fn driver_crates_depend_only_downwards() {
    let on_shader = "[dependencies]\nshader.path = '../shader'";
    assert_findings(
        &[
            ("icd/Cargo.toml", on_shader),
            ("jit/Cargo.toml", on_shader),
            ("tool/Cargo.toml", on_shader),
            ("shader/src/lib.rs", ""),
        ],
        &["jit/Cargo.toml:5: jit depends on shader"],
    );
}

#[test]
fn only_some_manifests_may_name_the_system() {
    let dependencies = "[dependencies]\nlibc = '0.2'\n\
        [target.'cfg(windows)'.dependencies]\nwindows-sys = '0.61'\n\
        [target.'cfg(target_arch = \"x86_64\")'.dependencies]\niced-x86 = '1'";
    assert_findings(
        &[
            ("icd/Cargo.toml", dependencies),
            ("jit/Cargo.toml", dependencies),
            ("runtime/Cargo.toml", dependencies),
            ("tool/Cargo.toml", dependencies),
        ],
        &["jit/Cargo.toml:5: `libc`", "jit/Cargo.toml:7: this dep"],
    );
}

#[test]
fn only_some_folders_may_name_the_system() {
    let code = r#"use std::os::fd::RawFd;
        use std::{io, os::unix};
        fn a() { assert!(libc::getpid() > 0) }
        #[cfg(not(target_os = "linux"))] fn b() {}
        fn c() -> bool { cfg!(windows) }
        #[cfg_attr(unix, inline)] fn d() {}
        /// Not libc, nor std::os.
        #[cfg(target_arch = "x86_64")] fn e() { [0].windows(1); }"#;
    assert_findings(
        &[
            ("icd/src/queue.rs", code),
            ("icd/src/wsi/x11.rs", code),
            ("runtime/src/lib.rs", code),
            ("tool/src/lib.rs", code),
        ],
        &[
            "icd/src/queue.rs:1: `std::os`",
            "icd/src/queue.rs:2: `std::os`",
            "icd/src/queue.rs:3: `libc`",
            "icd/src/queue.rs:4: this `cfg`",
            "icd/src/queue.rs:5: this `cfg`",
            "icd/src/queue.rs:6: this `cfg`",
        ],
    );
}

#[test]
fn folded_statements_are_found_in_hand_written_code() {
    let code = "#[cfg(test)] fn f() {
        let (a, b): (u8, u8) = (1, 2);
        (a, b) = (b, a);
        assert!((a += 1, true).1, \"text\");
        macro_rules! m { ($($x:expr),*) => { $(let (a, b) = ($x, $x);)* } }
        let (a, b) = pair();
        (a, b) = pair(1, 2).0;
        let (Some(a), Some(b)) = (a, b) else { return };
        let both = (a, b);
    }";
    let generated = format!("//! Generated by a tool.\n{code}");
    assert_findings(
        &[("app/src/lib.rs", code), ("app/src/table.rs", &generated)],
        &[
            "app/src/lib.rs:2: `let (a, b) = (x, y)`",
            "app/src/lib.rs:3: `(a, b) = (x, y)`",
            "app/src/lib.rs:4: `(effect, value).1`",
            "app/src/lib.rs:5: `let (a, b) = (x, y)`",
        ],
    );
}

#[test]
fn a_closure_may_not_change_an_argument_that_may_be_large() {
    let code = "fn f(mut array: [u32; 8]) {
        run(|mut array| array.sort());
        run(|index: usize, mut array: [u32; 8]| array[index] = 0);
        assert!(run(|mut state| state.step()));
        run(|mut count: u32, mut rest: &[u8], array: &mut [u32; 8]| {});
        run(|&mut value, (mut first, second)| {});
    }";
    assert_findings(
        &[("app/src/lib.rs", code)],
        &[
            "app/src/lib.rs:2: rustc may miscompile",
            "app/src/lib.rs:3: rustc may miscompile",
            "app/src/lib.rs:4: rustc may miscompile",
        ],
    );
}
