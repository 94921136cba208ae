//! Development commands: `cargo xtask --help`.

mod codegen;
mod cts;
mod dist;
mod packages;
mod structure;
mod vuids;
mod workspace;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::Parser;

use crate::workspace::{Workspace, run, select_driver};

/// Builds, tests and measures Scoria.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the driver, its manifest and the `scoria` command, and print the manifest's path.
    Build,
    /// Render the demo on Scoria. `demo --help` lists its options.
    #[command(disable_help_flag = true)]
    Demo {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Install what the tests need, build the driver and run every test.
    Test {
        /// Run only the integration tests, on the driver of this manifest.
        #[arg(long, value_name = "MANIFEST")]
        driver: Option<PathBuf>,
        /// Passed to the test harness, such as a filter on test names.
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Compare Scoria's speed with other drivers. `bench --help` lists its options.
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Run real applications on Scoria and compare them with lavapipe. `apps --help` lists its options.
    #[command(disable_help_flag = true)]
    Apps {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Run the long reliability tests. `soak --help` lists its options.
    #[command(disable_help_flag = true)]
    Soak {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Compare every tier and back end on generated shaders. `fuzz --help` lists its options.
    #[command(disable_help_flag = true)]
    Fuzz {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Build a relocatable tarball and a .deb in target/dist.
    Dist,
    /// Install the driver and the `scoria` command.
    Install {
        /// Where bin/, lib/ and share/ go [default: ~/.local, with $XDG_DATA_HOME for share/ if it is set].
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
    },
    /// Remove what `install` wrote.
    Uninstall {
        /// [default: ~/.local]
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
    },
    /// Run parts of the Vulkan conformance test suite.
    Cts(cts::Options),
    /// Generate the entry points from the Vulkan registry.
    Codegen {
        /// Write nothing, and fail if a generated file is stale.
        #[arg(long)]
        check: bool,
    },
    /// Check the layers of crates and modules, and the rules of style that clippy has no lint for.
    Structure,
    /// List the specification's VUIDs, which the tests hold the validation rules to. Needs Python 3.
    Vuids {
        /// A copy of KhronosGroup/Vulkan-Docs.
        specification: PathBuf,
    },
}

fn main() -> Result<()> {
    let task = Task::parse();
    let workspace = Workspace::locate()?;
    match task {
        Task::Build => {
            workspace.build_command()?;
            println!("{}", workspace.build_driver()?.display());
            Ok(())
        }
        Task::Demo { arguments } => run_client(&workspace, "demo", &arguments),
        Task::Test { driver, arguments } => test(&workspace, driver, &arguments),
        Task::Bench { arguments } => {
            packages::ensure(packages::FOR_BENCHMARK)?;
            // The benchmark finds the driver beside its own executable.
            workspace.build_driver()?;
            run(workspace.build_client("bench")?.args(arguments))
        }
        Task::Apps { arguments } => run_applications(&workspace, &arguments),
        Task::Soak { arguments } => {
            packages::ensure(packages::FOR_BENCHMARK)?;
            run_client(&workspace, "soak", &arguments)
        }
        Task::Fuzz { arguments } => {
            packages::ensure(packages::FOR_FUZZER)?;
            run_client(&workspace, "fuzz", &arguments)
        }
        Task::Dist => dist::build(&workspace),
        Task::Install { prefix } => dist::install(&workspace, prefix.as_deref()),
        Task::Uninstall { prefix } => dist::uninstall(&workspace, prefix.as_deref()),
        Task::Cts(options) => cts::run(&workspace, &options),
        Task::Codegen { check } => codegen::run(&workspace.root, check),
        Task::Structure => structure::run(&workspace.root),
        Task::Vuids { specification } => vuids::write(&workspace, &specification),
    }
}

/// Builds the driver and one of the programs in `tests/`, and runs that program on it.
fn run_client(workspace: &Workspace, name: &str, arguments: &[OsString]) -> Result<()> {
    let manifest = workspace.build_driver()?;
    let mut client = workspace.build_client(name)?;
    select_driver(&mut client, &manifest);
    run(client.args(arguments))
}

fn run_applications(workspace: &Workspace, arguments: &[OsString]) -> Result<()> {
    packages::ensure(packages::FOR_TESTS)?;
    packages::ensure(packages::FOR_APPLICATIONS)?;
    workspace.build_driver()?;
    workspace.build_command()?;
    // With the whole workspace, so that it shares what `cargo xtask test` has built.
    let mut cargo = workspace.cargo();
    run(cargo.args(["build", "--workspace", "--bins", "--tests"]))?;
    let runner = workspace.target.join("debug/apps");
    run(Command::new(runner).args(arguments))
}

fn test(workspace: &Workspace, peer: Option<PathBuf>, arguments: &[OsString]) -> Result<()> {
    packages::ensure(packages::FOR_TESTS)?;
    let cargo_test = |manifest: &Path, selection: &[&str]| {
        let mut cargo = workspace.cargo();
        cargo.env("SCORIA_TEST_DRIVER", manifest);
        cargo
            .args(["test", "--no-fail-fast"])
            .args(selection)
            .arg("--")
            .args(arguments);
        cargo
    };
    if let Some(peer) = peer {
        let manifest = std::path::absolute(peer)?;
        return run(&mut cargo_test(&manifest, &["--package", "scoria-tests"]));
    }
    codegen::run(&workspace.root, true)?;
    workspace.build_command()?;
    let manifest = workspace.build_driver()?;
    run(&mut cargo_test(&manifest, &["--workspace"]))?;
    eprintln!("Running the integration tests again, with every routine at its last tier");
    run(cargo_test(&manifest, &["--workspace", "--test", "suite"]).env("SCORIA_TIER", "last"))
}
