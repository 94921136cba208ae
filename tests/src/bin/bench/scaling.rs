//! How Scoria's time follows the number of threads and the amount of work.

use std::path::Path;

use anyhow::{Context, Result};
use scoria_tests::scenes::{LONG_SHADER, Scene};

use crate::comparison::{Measurement, Run, idle_milliseconds, measure};
use crate::drivers::Driver;

/// These grow in triangles, instances, draws, statements, queries, textures with their sprites, and changes of state.
const GROWING: [&str; 7] = [
    "mesh",
    "instancing",
    "quads-each-draw",
    LONG_SHADER,
    "f-queries",
    "f-sprites",
    "f-states",
];

fn measure_pair(runs: [Run; 2], frames: u32, pictures: &Path) -> Result<[Measurement; 2]> {
    let mut results = measure(&runs, frames, pictures).into_iter();
    let mut next = || {
        let result = results.next().context("a result is missing")?;
        result?.context("the scene is unsupported")
    };
    let first = next()?;
    let second = next()?;
    Ok([first, second])
}

/// Amdahl's law solved for the time that threads were idle, which does not depend on how fast the cores ran.
fn serial_share(threads: f64, busy_threads: f64) -> f64 {
    let share = (threads / busy_threads - 1.0) / (threads - 1.0);
    share.max(0.0)
}

/// Amdahl's law.
fn predicted_speed_up(serial_share: f64, cores: f64) -> f64 {
    1.0 / (serial_share + (1.0 - serial_share) / cores)
}

fn compare_threads(scenes: &[&Scene], driver: &Driver, frames: u32, pictures: &Path) -> Result<()> {
    let threads = std::thread::available_parallelism()?.get();
    let many = format!("{threads} threads");
    println!(
        "{:16}{:>11}{many:>11}{:>10}{:>14}{:>20}",
        "scene", "1 thread", "speed-up", "serial share", "predicted: 16, 64"
    );
    for &scene in scenes {
        if scene.measures_compilation() || threads == 1 {
            continue;
        }
        let runs = [1, threads].map(|threads| Run {
            threads: Some(threads),
            ..Run::new(scene, driver)
        });
        let [alone, together] = measure_pair(runs, frames, pictures)?;
        let serial = serial_share(threads as f64, together.busy_threads);
        // Other load only adds time, and here it would not fall on both runs alike.
        let one = alone.fastest_milliseconds;
        let all = together.fastest_milliseconds;
        let sixteen = predicted_speed_up(serial, 16.0);
        let sixty_four = predicted_speed_up(serial, 64.0);
        let name = scene.name;
        let speed_up = one / all;
        let percent = serial * 100.0;
        println!(
            "{name:16}{one:8.2} ms{all:8.2} ms{speed_up:9.2}x{percent:13.1}%{sixteen:12.1}x{sixty_four:6.1}x"
        );
    }
    Ok(())
}

fn compare_work(scenes: &[&Scene], driver: &Driver, frames: u32, pictures: &Path) -> Result<()> {
    println!(
        "\n{:16}{:>21}{:>22}{:>9}",
        "scene", "as it is", "ten times the work", "ratio"
    );
    for &scene in scenes.iter().filter(|scene| GROWING.contains(&scene.name)) {
        let runs = [1, 10].map(|multiple| Run {
            multiple,
            ..Run::new(scene, driver)
        });
        let [small, large] = measure_pair(runs, frames, pictures)?;
        let cells = [&small, &large]
            .map(|run| format!("{:8.2} ms {:5.0} MiB", run.milliseconds, run.mebibytes));
        println!(
            "{:16}{}{:8.2}x",
            scene.name,
            cells.join(" "),
            large.milliseconds / small.milliseconds
        );
    }
    Ok(())
}

pub fn run(scenes: &[&Scene], driver: &Driver, frames: u32, pictures: &Path) -> Result<()> {
    compare_threads(scenes, driver, frames, pictures)?;
    compare_work(scenes, driver, frames, pictures)?;
    let idle = idle_milliseconds(&Run::new(scenes[0], driver), pictures)?;
    println!("\nAn idle device used {idle:.3} ms of CPU time in one second.");
    Ok(())
}
