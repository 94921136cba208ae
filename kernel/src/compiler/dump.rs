//! Writes a routine's IR and machine code to files, for `SCORIA_DUMP`.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::warning::Warning;

static DUMP_FAILED: Warning = Warning::new();

/// The files of one compilation.
pub(super) struct Dump {
    folder: PathBuf,
    stem: String,
}

impl Dump {
    pub fn new(folder: &Path, name: &str) -> Dump {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let name = name.replace(' ', "-");
        Dump {
            folder: folder.to_owned(),
            stem: format!("{}-{number:04}-{name}", std::process::id()),
        }
    }

    pub fn write(&self, extension: &str, contents: &[u8]) {
        let path = self.folder.join(format!("{}.{extension}", self.stem));
        if let Err(error) = self.try_write(&path, contents) {
            let path = path.display();
            DUMP_FAILED.give(&format!("SCORIA_DUMP cannot write {path}: {error}"));
        }
    }

    fn try_write(&self, path: &Path, contents: &[u8]) -> io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        std::fs::write(path, contents)
    }
}
