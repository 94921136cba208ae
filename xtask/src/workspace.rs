//! The workspace's folders, and running Cargo in it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub struct Workspace {
    pub root: PathBuf,
    /// Cargo's build folder, wherever `CARGO_TARGET_DIR` or the configuration put it.
    pub target: PathBuf,
}

impl Workspace {
    pub fn locate() -> Result<Self> {
        let metadata = metadata(Path::new("."))?;
        let path = |key| {
            metadata[key]
                .as_str()
                .map(PathBuf::from)
                .context("unexpected output from cargo metadata")
        };
        Ok(Self {
            root: path("workspace_root")?,
            target: path("target_directory")?,
        })
    }

    pub fn cargo(&self) -> Command {
        let mut command = cargo();
        command
            .current_dir(&self.root)
            .env("CARGO_TARGET_DIR", &self.target);
        command
    }

    /// Builds the driver and returns the path of its manifest.
    pub fn build_driver(&self) -> Result<PathBuf> {
        self.build_release(&["--package", "scoria-icd"])?;
        scoria_loader_manifest::write_manifest(&self.target.join("release"))
            .context("cannot write the manifest")
    }

    /// Builds the `scoria` command, beside the driver, and returns its path.
    pub fn build_command(&self) -> Result<PathBuf> {
        self.build_release(&["--package", "scoria-loader-manifest"])?;
        Ok(self.target.join("release/scoria"))
    }

    /// Builds one of the programs in `tests/` and returns a command that runs it.
    pub fn build_client(&self, name: &str) -> Result<Command> {
        self.build_release(&["--package", "scoria-tests", "--bin", name])?;
        Ok(Command::new(self.target.join("release").join(name)))
    }

    fn build_release(&self, selection: &[&str]) -> Result<()> {
        run(self.cargo().args(["build", "--release"]).args(selection))
    }
}

/// Cargo's description of the workspace around `folder`.
pub fn metadata(folder: &Path) -> Result<serde_json::Value> {
    let mut command = cargo();
    command.current_dir(folder);
    command.args(["metadata", "--no-deps", "--format-version", "1"]);
    let json = capture(&mut command)?;
    Ok(serde_json::from_str(&json)?)
}

fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // `cargo run` describes this package in the environment. Build scripts that watch those variables would
    // rebuild whenever one alternates between xtask and plain Cargo.
    for (name, _) in std::env::vars_os() {
        let text = name.to_str().unwrap_or_default();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

/// Makes the Vulkan loader in `command` see only the driver of `manifest`.
pub fn select_driver<'a>(command: &'a mut Command, manifest: &Path) -> &'a mut Command {
    command
        .env("VK_ICD_FILENAMES", manifest)
        .env_remove("VK_DRIVER_FILES")
}

/// Runs `command` to its end and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command
        .status()
        .with_context(|| format!("cannot start {program}"))?;
    ensure!(status.success(), "{program} failed ({status})");
    Ok(())
}

/// Like [`run`], and returns the standard output.
pub fn capture(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot start {program}"))?;
    ensure!(
        output.status.success(),
        "{program} failed ({})",
        output.status
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
