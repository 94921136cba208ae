//! Times each class of SPIR-V operation on every driver, to find those that have no fast path.

mod operation;
mod resources;
mod server;
mod table;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use scoria_tests::glsl;
pub use server::serve;

use crate::drivers::Driver;
use crate::rows::{self, Row, Table};
use operation::Operation;

const TABLE: Table = Table {
    server_flag: "--operations-server",
    heading: "operation",
    subject: "one step of one invocation",
    unit: "ns",
    floor: 1.0,
};

fn spirv_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("{number}.spv"))
}

fn compile(rows: &[(usize, &Operation)], folder: &Path) -> Result<()> {
    for &(number, operation) in rows {
        let spirv = glsl::compute(&operation.shader());
        std::fs::write(spirv_path(folder, number), bytemuck::cast_slice(&spirv))?;
    }
    Ok(())
}

/// Compiles on every core, before any timing starts.
fn compile_all(rows: &[(usize, &Operation)], folder: &Path) -> Result<()> {
    let threads = std::thread::available_parallelism()?.get();
    std::thread::scope(|scope| {
        let mut compilers = Vec::new();
        for share in rows.chunks(rows.len().div_ceil(threads)) {
            compilers.push(scope.spawn(|| compile(share, folder)));
        }
        for compiler in compilers {
            compiler.join().expect("a shader does not compile")?;
        }
        Ok(())
    })
}

/// Runs the rows whose names contain one of the `words`, or all if there are none.
pub fn run(drivers: &[Driver], words: &[String], runs: u32) -> Result<()> {
    let operations = table::operations();
    let mut rows = Vec::new();
    for (number, operation) in operations.iter().enumerate() {
        if rows::is_chosen(&operation.name, words) {
            rows.push((number, operation));
        }
    }
    ensure!(!rows.is_empty(), "no operation matches");
    let folder = tempfile::tempdir()?;
    compile_all(&rows, folder.path())?;
    let mut chosen = Vec::new();
    for (number, operation) in rows {
        let spirv = spirv_path(folder.path(), number);
        chosen.push(Row {
            name: &operation.name,
            request: format!("{number} {}", spirv.display()),
            tolerance: operation.tolerance,
        });
    }
    rows::compare(&TABLE, &chosen, drivers, runs)
}
