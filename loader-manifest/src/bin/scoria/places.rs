//! Where Scoria's files lie, and where the loader looks for them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use scoria_loader_manifest::{LIBRARY_NAME, MANIFEST_NAME, library_path};

const MANIFESTS: &str = "vulkan/icd.d";

/// The folder that holds an installation's `bin/` and `lib/`.
pub struct Prefix {
    pub path: PathBuf,
}

impl Prefix {
    pub fn new(path: impl Into<PathBuf>) -> Prefix {
        Prefix { path: path.into() }
    }

    /// The one that this command would be installed in.
    pub fn own() -> Result<Prefix> {
        let command = own_path()?;
        let above_bin = command.parent().and_then(Path::parent);
        Ok(Prefix::new(above_bin.unwrap_or(Path::new("/"))))
    }

    pub fn of_user() -> Result<Prefix> {
        let home = std::env::home_dir().context("there is no home folder: give a --prefix")?;
        Ok(Prefix::new(home.join(".local")))
    }

    pub fn command(&self) -> PathBuf {
        self.path.join("bin/scoria")
    }

    pub fn libraries(&self) -> PathBuf {
        self.path.join("lib/scoria")
    }

    pub fn library(&self) -> PathBuf {
        self.libraries().join(LIBRARY_NAME)
    }

    pub fn share(&self) -> DataFolder {
        DataFolder::new(self.path.join("share"))
    }

    /// Lists the data folders other than `share/` that were installed into, each ended by a zero byte. By the time
    /// they are needed, `XDG_DATA_HOME` may say something else.
    pub fn record(&self) -> PathBuf {
        self.libraries().join("data-folders")
    }

    /// `share/`, and those in the record.
    pub fn data_folders(&self) -> Vec<DataFolder> {
        let record = std::fs::read(self.record()).unwrap_or_default();
        let mut folders = vec![self.share()];
        for path in record.split(|&byte| byte == 0) {
            if !path.is_empty() {
                folders.push(DataFolder::new(OsStr::from_bytes(path)));
            }
        }
        folders
    }
}

/// A prefix's `share/`, or the folder that takes its place.
#[derive(PartialEq, Eq)]
pub struct DataFolder {
    pub path: PathBuf,
}

impl DataFolder {
    pub fn new(path: impl Into<PathBuf>) -> DataFolder {
        DataFolder { path: path.into() }
    }

    pub fn manifest(&self) -> PathBuf {
        self.path.join(MANIFESTS).join(MANIFEST_NAME)
    }

    pub fn documents(&self) -> PathBuf {
        self.path.join("doc/scoria")
    }
}

pub struct Driver {
    pub manifest: PathBuf,
    pub library: PathBuf,
}

pub fn own_path() -> Result<PathBuf> {
    std::env::current_exe().context("cannot tell where this command is")
}

/// Where `XDG_DATA_HOME` sends the loader. It splits the value at colons, and XDG calls a relative path invalid.
pub fn data_home() -> Option<PathBuf> {
    let list = std::env::var_os("XDG_DATA_HOME")?;
    std::env::split_paths(&list).find(|path| path.is_absolute())
}

/// The library of a manifest, if both are in order.
pub fn check_manifest(manifest: &Path) -> Result<PathBuf> {
    let library =
        library_path(manifest).with_context(|| format!("{} cannot be read", manifest.display()))?;
    let is_bare_name = library.is_relative() && library.components().count() == 1;
    if is_bare_name {
        return Ok(library);
    }
    library.canonicalize().ok().with_context(|| {
        format!(
            "{} names {}, which is missing",
            manifest.display(),
            library.display()
        )
    })
}

/// The driver that came with this command: beside it in a build folder, or in its installation.
pub fn find_driver() -> Result<Driver> {
    let mut places = vec![own_path()?.with_file_name(MANIFEST_NAME)];
    for data in Prefix::own()?.data_folders() {
        places.push(data.manifest());
    }
    let Some(manifest) = places.iter().find(|place| place.exists()) else {
        let names: Vec<_> = places.iter().map(|place| place.to_string_lossy()).collect();
        bail!(
            "the driver's manifest is neither {}; install Scoria again",
            names.join(" nor ")
        );
    };
    Ok(Driver {
        library: check_manifest(manifest).context("install Scoria again")?,
        manifest: manifest.clone(),
    })
}

/// The folders in which the loader looks for manifests when no variable names one.
pub fn loader_folders() -> Vec<PathBuf> {
    let listed = |name: &str, default: PathBuf| -> Vec<PathBuf> {
        let value = std::env::var_os(name).filter(|value| !value.is_empty());
        let list = value.unwrap_or(default.into());
        std::env::split_paths(&list).collect()
    };
    let home = std::env::home_dir().unwrap_or_default();
    let roots = [
        listed("XDG_CONFIG_HOME", home.join(".config")),
        listed("XDG_CONFIG_DIRS", "/etc/xdg".into()),
        vec!["/etc".into()],
        listed("XDG_DATA_HOME", home.join(".local/share")),
        listed("XDG_DATA_DIRS", "/usr/local/share:/usr/share".into()),
    ];
    roots
        .concat()
        .iter()
        .map(|root| root.join(MANIFESTS))
        .collect()
}
