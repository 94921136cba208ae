//! The tarball and the .deb.

use std::path::Path;
use std::process::Command;

use super::{awkward_folder, cube_share};
use crate::support::{manifest, run};

const OLDEST_GLIBC: [u32; 2] = [2, 28];
const GLIBC_LIBRARIES: [&str; 6] = [
    "libc.so.6",
    "libm.so.6",
    "libdl.so.2",
    "libpthread.so.0",
    "librt.so.1",
    "ld-linux",
];

fn read_elf(file: &Path, table: &str) -> String {
    run(Command::new("readelf").args(["--wide", table]).arg(file)).stdout
}

/// The numbers in a name such as `GLIBC_2.28`.
fn version_numbers(name: &str) -> Option<Vec<u32>> {
    let numbers = name.strip_prefix("GLIBC_").unwrap_or(name);
    numbers
        .split('.')
        .map(|number| number.parse().ok())
        .collect()
}

/// The name of the version in a line of `readelf --version-info`.
fn version_name(line: &str) -> Option<&str> {
    let (_, rest) = line.split_once("Name: ")?;
    rest.split(' ').next()
}

/// The dynamic linker refuses a file if any version that it needs is missing, even that of a weak symbol.
fn assert_needs_only_the_oldest_glibc(file: &Path) {
    let versions = read_elf(file, "--version-info");
    let needed: Vec<&str> = versions.lines().filter_map(version_name).collect();
    assert!(
        needed.iter().any(|name| name.starts_with("GLIBC_2.")),
        "{versions}"
    );
    for name in needed {
        assert!(
            version_numbers(name).is_some_and(|version| *version <= OLDEST_GLIBC[..]),
            "{} needs {name}",
            file.display()
        );
    }
    let dynamic = read_elf(file, "--dynamic");
    for line in dynamic.lines().filter(|line| line.contains("(NEEDED)")) {
        assert!(
            GLIBC_LIBRARIES.iter().any(|name| line.contains(name)),
            "{}: {line}",
            file.display()
        );
    }
    // Linking a library leaves a function that the old glibc lacks undefined, with no version and no error.
    let symbols = read_elf(file, "--dyn-syms");
    let is_undefined = |line: &&str| line.contains(" UND ") && line.contains(" GLOBAL ");
    for line in symbols.lines().filter(is_undefined) {
        assert!(line.contains("@GLIBC_"), "{}: {line}", file.display());
    }
}

#[test]
fn the_tarball_and_the_deb_run_from_anywhere_and_need_only_glibc_2_28() {
    manifest();
    let folder = awkward_folder();
    let data_home = folder.path().join("the packager's own data");
    let packages = run(Command::new(env!("CARGO"))
        .args(["xtask", "dist"])
        .env("XDG_DATA_HOME", &data_home))
    .stdout;
    assert!(!data_home.exists());
    let [tarball, deb] = Vec::from_iter(packages.lines()).try_into().unwrap();
    run(Command::new("tar")
        .args(["-xzf", tarball, "--strip-components=1", "-C"])
        .arg(folder.path()));
    run(Command::new("dpkg-deb")
        .args(["--extract", deb])
        .arg(folder.path()));
    for prefix in [folder.path(), &folder.path().join("usr")] {
        let command = prefix.join("bin/scoria");
        let library = prefix.join("lib/scoria/libvulkan_scoria.so");
        assert!(cube_share(&command, &[]) > 0.2);
        assert!(library.metadata().unwrap().len() < 8_000_000);
        assert!(read_elf(&library, "--dynamic").contains("NODELETE"));
        assert_needs_only_the_oldest_glibc(&command);
        assert_needs_only_the_oldest_glibc(&library);
    }
    let depends = run(Command::new("dpkg-deb").args(["--field", deb, "Depends"])).stdout;
    assert_eq!(depends.trim(), "libc6 (>= 2.28), libvulkan1");
}
