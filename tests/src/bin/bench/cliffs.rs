//! Times each format, sampler mode, topology, blend and transfer on every driver, to find those with no fast path.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use scoria_tests::scenes::Workload;
use scoria_tests::scenes::cliffs::{self, Case};
use scoria_tests::{Gpu, Picture};

use crate::drivers::Driver;
use crate::rows::{self, Outcome, Row, Table};
use crate::worker::{self, UNSUPPORTED};

const TABLE: Table = Table {
    server_flag: "--cliffs-server",
    heading: "case",
    subject: "one frame",
    unit: "ms",
    floor: 2.0,
};

/// One pixel in so many is compared. A prime does not keep to the same columns.
const PIXEL_STRIDE: usize = 61;

/// Untimed frames, in which a driver may compile a shader again.
const WARM_UP_FRAMES: u32 = 12;
/// A slow case may stop after two of them, once they have taken this long.
const WARM_UP_TIME: Duration = Duration::from_millis(400);

pub fn list() {
    for case in cliffs::cases() {
        println!("{}", case.name);
    }
}

/// Runs the cases whose names contain one of the `words`, or all if there are none.
pub fn run(drivers: &[Driver], words: &[String], runs: u32) -> Result<()> {
    let cases = cliffs::cases();
    let mut chosen = Vec::new();
    for case in &cases {
        if rows::is_chosen(&case.name, words) {
            chosen.push(Row {
                name: &case.name,
                request: case.name.clone(),
                tolerance: Some(case.tolerance),
            });
        }
    }
    ensure!(!chosen.is_empty(), "no case matches; see --cliffs --list");
    rows::compare(&TABLE, &chosen, drivers, runs)
}

fn named<'a>(cases: &'a [Case], name: &str) -> Result<&'a Case> {
    let case = cases.iter().find(|case| case.name == name);
    case.context("no such case; see --cliffs --list")
}

/// Runs one case in this process, for a profiler.
pub fn run_alone(name: &str, frames: u32, picture: Option<&Path>) -> Result<()> {
    let cases = cliffs::cases();
    let case = named(&cases, name)?;
    worker::run_alone(name, &case.features, &case.build, frames, picture)
}

fn warm_up(gpu: &Gpu, workload: &Workload) {
    let start = Instant::now();
    for frame in 0..WARM_UP_FRAMES {
        if frame >= 2 && start.elapsed() > WARM_UP_TIME {
            break;
        }
        workload.frame_milliseconds(gpu);
    }
}

fn outcome(picture: &Picture) -> Outcome {
    let mut results = Vec::new();
    for pixel in picture.pixels.iter().step_by(PIXEL_STRIDE) {
        results.extend(pixel.map(|channel| f32::from(channel).to_bits()));
    }
    Outcome {
        memory_hash: 0,
        results,
    }
}

/// Runs the cases that standard input names, in this process.
pub fn serve() -> Result<()> {
    let cases = cliffs::cases();
    let gpu = rows::open_device(cases.iter().flat_map(|case| &case.features))?;
    while let Some(name) = rows::request()? {
        let case = named(&cases, &name)?;
        if !case.runs_on(&gpu) {
            println!("{UNSUPPORTED}");
            continue;
        }
        gpu.scope(|| {
            let workload = (case.build)(&gpu);
            warm_up(&gpu, &workload);
            rows::serve_row(
                || workload.frame_milliseconds(&gpu),
                || outcome(&workload.picture(&gpu)),
            )
        })?;
    }
    Ok(())
}
