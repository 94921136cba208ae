//! Runs the timed shaders on one driver, in this process.
//!
//! A row is named by its number and the path of its SPIR-V, and its time is the nanoseconds of a step.

use std::time::Instant;

use anyhow::{Context, Result};
use ash::vk;
use scoria_tests::{Gpu, Program, glsl};

use super::operation::{GROUPS, INVOCATIONS, Operation, STEPS_PER_ROUND};
use super::resources::Resources;
use super::table;
use crate::rows::{Outcome, open_device, request, serve_row};
use crate::worker::{UNSUPPORTED, cpu_milliseconds};

/// Untimed runs, in which a driver may compile a shader again, and which find how many rounds fill a run.
const WARM_UP_RUNS: u32 = 8;
/// A driver may judge what is hot by counting invocations, so a million of them come first.
const EMPTY_DISPATCHES: u32 = 128;
/// Of CPU time on each core, which other load on the machine does not lengthen.
const RUN_MILLISECONDS: f64 = 6.0;
/// With fewer, the code around the loop would count.
const FEWEST_ROUNDS: u32 = 4;
/// lavapipe ends a shader's loops after 65,535 iterations.
const MOST_ROUNDS: u32 = 30_000;
/// Few, so that floats stay close and their atomic sums exact.
const CHECKED_ROUNDS: u32 = 2;

struct Row<'a> {
    gpu: &'a Gpu,
    resources: &'a Resources,
    program: Program,
}

impl Row<'_> {
    fn run(&self, rounds: u32, dispatches: u32) {
        self.gpu.run(|cmd| {
            cmd.bind(&self.program);
            cmd.push(&self.program, &self.resources.constants(rounds));
            for _ in 0..dispatches {
                cmd.dispatch([GROUPS, 1, 1]);
            }
        });
    }

    /// Returns the rounds that take [`RUN_MILLISECONDS`] at the best speed seen.
    fn warm_up(&self) -> u32 {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.resources.reset(self.gpu);
        self.run(0, EMPTY_DISPATCHES);
        let mut rounds = FEWEST_ROUNDS;
        for _ in 0..WARM_UP_RUNS {
            let start = cpu_milliseconds();
            self.run(rounds, 1);
            let milliseconds = (cpu_milliseconds() - start) / cores as f64;
            let fitting = f64::from(rounds) * RUN_MILLISECONDS / milliseconds;
            rounds = (fitting as u32).clamp(rounds, MOST_ROUNDS);
        }
        rounds
    }

    fn step_nanoseconds(&self, rounds: u32) -> f64 {
        let steps = f64::from(rounds * STEPS_PER_ROUND) * f64::from(INVOCATIONS);
        let start = Instant::now();
        self.run(rounds, 1);
        start.elapsed().as_secs_f64() * 1e9 / steps
    }

    fn outcome(&self) -> Outcome {
        self.resources.reset(self.gpu);
        self.run(CHECKED_ROUNDS, 1);
        Outcome {
            memory_hash: self.resources.hash(self.gpu),
            results: self.resources.results.read(),
        }
    }

    fn serve(&self) -> Result<()> {
        let rounds = self.warm_up();
        serve_row(|| self.step_nanoseconds(rounds), || self.outcome())
    }
}

fn supports(gpu: &Gpu, operation: &Operation) -> bool {
    let subgroups: vk::PhysicalDeviceSubgroupProperties = gpu.instance.extended_properties();
    let has_features = operation.features.iter().all(|&feature| gpu.has(feature));
    has_features
        && subgroups
            .supported_operations
            .contains(operation.subgroup_features)
}

pub fn serve() -> Result<()> {
    let operations = table::operations();
    let gpu = open_device(operations.iter().flat_map(|operation| &operation.features))?;
    let resources = Resources::new(&gpu);
    while let Some(line) = request()? {
        let (number, path) = line.split_once(' ').context("no path")?;
        let number: usize = number.parse()?;
        if !supports(&gpu, operations.get(number).context("no such row")?) {
            println!("{UNSUPPORTED}");
            continue;
        }
        let spirv = glsl::words(&std::fs::read(path)?);
        gpu.scope(|| {
            let row = Row {
                gpu: &gpu,
                resources: &resources,
                program: gpu.compute_program(&spirv, &[resources.set], &[]),
            };
            row.serve()
        })?;
    }
    Ok(())
}
