//! Development commands: `cargo xtask --help`.

mod codegen;
mod cts;
mod packages;
mod workspace;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use crate::workspace::{Workspace, run, select_driver};

/// Builds, tests and measures Scoria.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the driver and write its manifest beside it.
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
    /// Run parts of the Vulkan conformance test suite.
    Cts(cts::Options),
    /// Generate the entry points from the Vulkan registry.
    Codegen {
        /// Write nothing, and fail if a generated file is stale.
        #[arg(long)]
        check: bool,
    },
}

fn main() -> Result<()> {
    let task = Task::parse();
    let workspace = Workspace::locate()?;
    match task {
        Task::Build => {
            println!("{}", workspace.build_driver()?.display());
            Ok(())
        }
        Task::Demo { arguments } => {
            let manifest = workspace.build_driver()?;
            run(select_driver(&mut workspace.build_client("demo")?, &manifest).args(arguments))
        }
        Task::Test { driver, arguments } => test(&workspace, driver, &arguments),
        Task::Bench { arguments } => {
            packages::ensure(packages::FOR_BENCHMARK)?;
            // The benchmark finds the driver beside its own executable.
            workspace.build_driver()?;
            run(workspace.build_client("bench")?.args(arguments))
        }
        Task::Cts(options) => cts::run(&workspace, &options),
        Task::Codegen { check } => codegen::run(&workspace.root, check),
    }
}

fn test(workspace: &Workspace, peer: Option<PathBuf>, arguments: &[OsString]) -> Result<()> {
    packages::ensure(packages::FOR_TESTS)?;
    let mut cargo = workspace.cargo();
    cargo.args(["test", "--no-fail-fast"]);
    let manifest = if let Some(peer) = peer {
        cargo.args(["--package", "scoria-tests"]);
        std::path::absolute(peer)?
    } else {
        cargo.arg("--workspace");
        codegen::run(&workspace.root, true)?;
        workspace.build_driver()?
    };
    run(cargo.env("SCORIA_TEST_DRIVER", manifest).arg("--").args(arguments))
}
