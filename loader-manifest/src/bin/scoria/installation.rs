//! Where Scoria's files lie in a prefix, and putting them there.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use scoria_loader_manifest::{LIBRARY_NAME, MANIFEST_NAME, library_path, manifest_text};

const COMMAND: &str = "bin/scoria";
const LIBRARIES: &str = "lib/scoria";
const MANIFESTS: &str = "share/vulkan/icd.d";
const DOCUMENTS: &str = "share/doc/scoria";
const LICENCES: [(&str, &str); 2] = [
    ("LICENSE-MIT", include_str!("../../../../LICENSE-MIT")),
    ("LICENSE-APACHE", include_str!("../../../../LICENSE-APACHE")),
];

pub struct Driver {
    pub manifest: PathBuf,
    pub library: PathBuf,
}

fn own_path() -> Result<PathBuf> {
    std::env::current_exe().context("cannot tell where this command is")
}

/// The prefix that this command would be installed in.
fn own_prefix() -> Result<PathBuf> {
    Ok(own_path()?.ancestors().nth(2).unwrap_or(Path::new("/")).to_owned())
}

fn user_prefix() -> Result<PathBuf> {
    Ok(std::env::home_dir().context("there is no home folder: give a --prefix")?.join(".local"))
}

/// The library of a manifest, if both are in order.
pub fn check_manifest(manifest: &Path) -> Result<PathBuf> {
    let library = library_path(manifest).with_context(|| format!("{} cannot be read", manifest.display()))?;
    if library.is_relative() && library.components().count() == 1 {
        return Ok(library);
    }
    library
        .canonicalize()
        .ok()
        .with_context(|| format!("{} names {}, which is missing", manifest.display(), library.display()))
}

/// The driver that came with this command: beside it in a build folder, or in its prefix.
pub fn find_driver() -> Result<Driver> {
    let places = [own_path()?.with_file_name(MANIFEST_NAME), own_prefix()?.join(MANIFESTS).join(MANIFEST_NAME)];
    let manifest = places.iter().find(|place| place.exists()).with_context(|| {
        format!(
            "the driver's manifest is neither {} nor {}; install Scoria again",
            places[0].display(),
            places[1].display()
        )
    })?;
    Ok(Driver { library: check_manifest(manifest).context("install Scoria again")?, manifest: manifest.clone() })
}

/// The folders in which the loader looks for manifests when no variable names one.
pub fn loader_folders() -> Vec<PathBuf> {
    let listed = |name: &str, default: PathBuf| -> Vec<PathBuf> {
        std::env::split_paths(&std::env::var_os(name).filter(|value| !value.is_empty()).unwrap_or(default.into()))
            .collect()
    };
    let home = std::env::home_dir().unwrap_or_default();
    let roots = [
        listed("XDG_CONFIG_HOME", home.join(".config")),
        listed("XDG_CONFIG_DIRS", "/etc/xdg".into()),
        vec!["/etc".into()],
        listed("XDG_DATA_HOME", home.join(".local/share")),
        listed("XDG_DATA_DIRS", "/usr/local/share:/usr/share".into()),
    ];
    roots.concat().iter().map(|root| root.join("vulkan/icd.d")).collect()
}

/// Replaces the file in one step, so that programs which have the old one mapped go on running.
fn place(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    let partial = path.with_extension("partial");
    let write = || {
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(&partial, contents)?;
        fs::set_permissions(&partial, fs::Permissions::from_mode(mode))?;
        fs::rename(&partial, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&partial))).with_context(|| format!("cannot write {}", path.display()))
}

pub fn install(prefix: Option<PathBuf>) -> Result<()> {
    let prefix = std::path::absolute(prefix.map_or_else(user_prefix, Ok)?)?;
    let (library, manifests) = (prefix.join(LIBRARIES).join(LIBRARY_NAME), prefix.join(MANIFESTS));
    place(&library, &fs::read(find_driver()?.library).context("cannot read the driver")?, 0o644)?;
    place(&prefix.join(COMMAND), &fs::read(own_path()?)?, 0o755)?;
    for (name, text) in LICENCES {
        place(&prefix.join(DOCUMENTS).join(name), text.as_bytes(), 0o644)?;
    }
    // A relative path lets the prefix move, but leads astray if a folder on the way is a link.
    fs::create_dir_all(&manifests).with_context(|| format!("cannot create {}", manifests.display()))?;
    let relative = format!("../../../{LIBRARIES}/{LIBRARY_NAME}");
    let named = if manifests.join(&relative).canonicalize().ok() == Some(library.canonicalize()?) {
        &relative
    } else {
        library.to_str().context("a manifest cannot name a path that is not UTF-8")?
    };
    place(&manifests.join(MANIFEST_NAME), manifest_text(named).as_bytes(), 0o644)?;
    println!("Installed Scoria in {}. Next: {} doctor", prefix.display(), prefix.join(COMMAND).display());
    Ok(())
}

pub fn uninstall(prefix: Option<PathBuf>) -> Result<()> {
    let own = Some(own_prefix()?).filter(|own| own.join(LIBRARIES).is_dir());
    let prefix = prefix.or(own).map_or_else(user_prefix, Ok)?;
    let mut files = vec![prefix.join(MANIFESTS).join(MANIFEST_NAME), prefix.join(LIBRARIES).join(LIBRARY_NAME)];
    files.extend(LICENCES.map(|(name, _)| prefix.join(DOCUMENTS).join(name)).into_iter().chain([prefix.join(COMMAND)]));
    files.retain(|file| file.exists());
    ensure!(!files.is_empty(), "Scoria is not installed in {}", prefix.display());
    for file in files {
        fs::remove_file(&file).with_context(|| format!("cannot remove {}", file.display()))?;
    }
    // These fail, as they should, if someone has put other files there.
    let _ = [LIBRARIES, DOCUMENTS].map(|folder| fs::remove_dir(prefix.join(folder)));
    println!("Removed Scoria from {}", prefix.display());
    Ok(())
}
