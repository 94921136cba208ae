//! The long run of the shader fuzzer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use scoria_tests::fuzz::Fuzzer;
use scoria_tests::loader;
use scoria_tests::sameness::back_ends;

/// Runs generated shaders on every tier and back end, and stops at the first that differs from the interpreter.
#[derive(Parser)]
#[command(bin_name = "cargo xtask fuzz")]
struct Options {
    #[arg(long, default_value_t = 30.0)]
    minutes: f64,
    /// The first seed. Each shader takes the next one.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after this many shaders.
    #[arg(long, default_value_t = u64::MAX, hide_default_value = true)]
    count: u64,
    /// Compare with the driver of this manifest too, on shaders without floats.
    #[arg(long, value_name = "MANIFEST")]
    peer: Option<PathBuf>,
    /// Holds the GLSL of the shader under test, so that it outlasts a crash.
    #[arg(long, value_name = "FILE", default_value = "fuzzed.glsl")]
    save: PathBuf,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let peer = match &options.peer {
        Some(manifest) => Some(loader::direct(manifest)?),
        None => None,
    };
    // SAFETY: there is no other thread yet, and the driver's do not read the environment.
    let fuzzer = unsafe { Fuzzer::new(peer) }?;
    let path = options.save.display();
    let start = Instant::now();
    let mut count = 0;
    while count < options.count && start.elapsed().as_secs_f64() < 60.0 * options.minutes {
        let seed = options.seed.wrapping_add(count);
        let shader = fuzzer.shader(seed);
        let listing = format!("// seed {seed}\n{}", shader.source);
        std::fs::write(&options.save, listing).with_context(|| format!("cannot write {path}"))?;
        let outcome = catch_unwind(AssertUnwindSafe(|| fuzzer.check(&shader)));
        outcome
            .unwrap_or_else(|_| Err(anyhow!("a Vulkan call failed")))
            .with_context(|| format!("seed {seed} is a finding, and its shader is in {path}"))?;
        count += 1;
    }
    _ = std::fs::remove_file(&options.save);
    println!(
        "{count} shaders agree on {} after {:.0?}.",
        back_ends().join(", "),
        start.elapsed()
    );
    Ok(())
}
