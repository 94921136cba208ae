//! The long versions of the reliability tests.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Parser;
use scoria_tests::sameness;
use scoria_tests::scenes::Scale;
use scoria_tests::stress::{self, Usage};

/// What the C library's allocator may come to keep, with an arena for each thread.
const MEMORY_ALLOWANCE: u64 = 8 * MEBIBYTE;
const MEBIBYTE: u64 = 1 << 20;

/// Runs the driver that VK_ICD_FILENAMES names for a long time, and fails on a crash, a hang, a leak or a changed pixel.
#[derive(Parser)]
#[command(bin_name = "cargo xtask soak")]
struct Options {
    /// Instances and devices to create, use and destroy, across eight threads.
    #[arg(long, default_value_t = 1000)]
    lifecycles: u32,
    /// Frames to present.
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(100..))]
    frames: u32,
    /// Generated scenes to compare across back ends and thread counts.
    #[arg(long, default_value_t = 300)]
    scenes: u64,
    /// The run counts as hung after this long.
    #[arg(long, default_value_t = 20)]
    minutes: u64,
}

fn judge(what: &str, [before, after]: [Usage; 2]) -> Result<()> {
    let from = before.resident_bytes as f64 / MEBIBYTE as f64;
    let to = after.resident_bytes as f64 / MEBIBYTE as f64;
    println!(
        "{what}: {from:.1} to {to:.1} MiB resident, {} threads and {} descriptors throughout",
        after.threads, after.descriptors
    );
    ensure!(
        after.resident_bytes <= before.resident_bytes + MEMORY_ALLOWANCE,
        "memory grew"
    );
    Ok(())
}

fn main() -> Result<()> {
    let options = Options::parse();
    let start = Instant::now();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(60 * options.minutes));
        eprintln!("the soak has not finished in {} minutes", options.minutes);
        std::process::abort();
    });
    let counts = Usage::now();
    stress::lifecycles(options.lifecycles / 4, 8);
    let warm = counts.assert_counts_return();
    stress::lifecycles(options.lifecycles, 8);
    let after = counts.assert_counts_return();
    judge(&format!("{} lifecycles", options.lifecycles), [warm, after])?;

    let usages = stress::frames(options.frames);
    judge(&format!("{} frames", options.frames), usages)?;

    // SAFETY: the only other thread sleeps.
    let pictures = unsafe { sameness::check_generated_scenes(options.scenes) };
    println!("{pictures} pictures of generated scenes agree");
    // SAFETY: likewise.
    let pictures = unsafe { sameness::check_benchmark_scenes(Scale::FULL) };
    println!("{pictures} pictures of the benchmark's scenes agree");
    println!("The soak passed in {:.0?}.", start.elapsed());
    Ok(())
}
