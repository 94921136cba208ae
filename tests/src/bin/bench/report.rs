//! Prints the table, a row as soon as its scene is measured.

use anyhow::{Result, ensure};
use scoria_tests::scenes::{Group, Scene};

use crate::chart::SceneRatio;
use crate::comparison::Measurement;
use crate::drivers::Driver;

/// Two pictures agree if at most [`DIFFERING_SHARE`] of their pixels differ by more than this in a channel. That
/// leaves room for what Vulkan leaves open: rounding, the choice of mip level and the ends of lines.
pub const CHANNEL_TOLERANCE: u8 = 8;
const DIFFERING_SHARE: f64 = 0.01;

/// No kernel or engine's frame counts for more than this, so that one cliff in a peer cannot carry the mean.
const RATIO_CAP: f64 = 20.0;

const SCENE_WIDTH: usize = 18;
const CELL_WIDTH: usize = 34;

pub struct Report<'a> {
    drivers: &'a [Driver],
    /// For each driver, its time over the first driver's in each scene that counts towards the mean.
    ratios: Vec<Vec<f64>>,
    /// The lowest of those ratios in each scene.
    pub over_faster_peer: Vec<SceneRatio>,
    /// For each driver, its time over the first driver's in each kernel.
    kernel_ratios: Vec<Vec<SceneRatio>>,
    /// Likewise in each engine's frame.
    engine_ratios: Vec<Vec<SceneRatio>>,
    /// The group of the last row.
    table: Option<Group>,
    notes: Vec<String>,
    scoria_failures: usize,
}

impl<'a> Report<'a> {
    pub fn start(drivers: &'a [Driver], frames: u32) -> Self {
        for driver in drivers {
            println!("{:SCENE_WIDTH$}{}", driver.label, driver.description);
        }
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        println!(
            "\nMedian of {frames} frames on {threads} hardware threads, and peak resident memory."
        );
        println!(
            "A ratio above 1 means that {} is that many times as fast.",
            drivers[0].label
        );
        Self {
            drivers,
            ratios: vec![Vec::new(); drivers.len()],
            over_faster_peer: Vec::new(),
            kernel_ratios: drivers.iter().map(|_| Vec::new()).collect(),
            engine_ratios: drivers.iter().map(|_| Vec::new()).collect(),
            table: None,
            notes: Vec::new(),
            scoria_failures: 0,
        }
    }

    fn start_table(&mut self, group: Group) {
        self.finish_table();
        self.table = Some(group);
        let heading = match group {
            Group::Basic => "scene",
            Group::Kernels => "kernel",
            Group::EngineFrames => "engine's frame",
        };
        let labels = self
            .drivers
            .iter()
            .map(|driver| format!("{:>11}", driver.label));
        println!();
        print_row(heading, labels);
    }

    fn finish_table(&self) {
        match self.table {
            Some(Group::Basic) => self.print_scene_means(),
            Some(Group::Kernels) => self.print_capped_means("kernels", &self.kernel_ratios),
            Some(Group::EngineFrames) => {
                self.print_capped_means("engines' frames", &self.engine_ratios);
            }
            None => {}
        }
    }

    pub fn add(&mut self, scene: &Scene, results: &[Result<Option<Measurement>>]) {
        if self.table != Some(scene.group()) {
            self.start_table(scene.group());
        }
        let scoria = match &results[0] {
            Ok(measurement) => measurement.as_ref(),
            Err(_) => None,
        };
        if scoria.is_none() {
            self.scoria_failures += 1;
        }
        let mut cells = Vec::new();
        for (index, result) in results.iter().enumerate() {
            let cell = match result {
                Ok(Some(measurement)) => {
                    let rank = match scoria {
                        Some(scoria) if index > 0 => self.rank(scene, index, scoria, measurement),
                        _ => String::new(),
                    };
                    format!(
                        "{:8.2} ms {:5.0} MiB {rank:>8}",
                        measurement.milliseconds, measurement.mebibytes
                    )
                }
                Ok(None) => format!("{:>11}", "unsupported"),
                Err(error) => {
                    let label = &self.drivers[index].label;
                    let note = format!("{} on {label}: {error:#}", scene.name);
                    self.notes.push(note);
                    format!("{:>11}", "failed")
                }
            };
            cells.push(cell);
        }
        print_row(scene.name, cells);
    }

    /// Counts the ratio of the driver at `index` towards the means, and returns the text for its cell.
    fn rank(
        &mut self,
        scene: &Scene,
        index: usize,
        scoria: &Measurement,
        peer: &Measurement,
    ) -> String {
        let share = scoria
            .picture
            .share_differing(&peer.picture, CHANNEL_TOLERANCE);
        if share > DIFFERING_SHARE {
            let label = &self.drivers[index].label;
            let percent = share * 100.0;
            self.notes.push(format!(
                "{} on {label} is not ranked: {percent:.1}% of the pixels differ",
                scene.name
            ));
            return "differs".to_owned();
        }
        let ratio = peer.milliseconds / scoria.milliseconds;
        let name = scene.name;
        if scene.group() == Group::Kernels {
            self.kernel_ratios[index].push(SceneRatio { name, ratio });
        } else if scene.group() == Group::EngineFrames {
            self.engine_ratios[index].push(SceneRatio { name, ratio });
        } else if !scene.measures_compilation() {
            // Compile latency is not frame rate, and its large ratio would flatter the mean.
            self.ratios[index].push(ratio);
            match self.over_faster_peer.last_mut() {
                Some(lowest) if lowest.name == scene.name => lowest.ratio = ratio.min(lowest.ratio),
                _ => self.over_faster_peer.push(SceneRatio {
                    name: scene.name,
                    ratio,
                }),
            }
        }
        format!("{ratio:.2}x")
    }

    fn print_scene_means(&self) {
        let scenes = &self.over_faster_peer;
        if let Some(worst) = scenes.iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)) {
            let means = self.ratios.iter().map(|ratios| mean_cell(ratios));
            print_row("geometric mean", means);
            println!("\nThe means leave out the scenes that measure compilation.");
            let ratios: Vec<f64> = scenes.iter().map(|scene| scene.ratio).collect();
            let mean = geometric_mean(&ratios);
            let lowest = worst.ratio;
            let name = worst.name;
            println!(
                "Against the faster peer of each scene, the mean is {mean:.2}x and the least {lowest:.2}x, in {name}."
            );
        }
    }

    fn print_capped_means(&self, noun: &str, ratios_by_driver: &[Vec<SceneRatio>]) {
        for (driver, scenes) in self.drivers.iter().zip(ratios_by_driver) {
            let Some(worst) = scenes.iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)) else {
                continue;
            };
            let capped = |scene: &SceneRatio| scene.ratio.min(RATIO_CAP);
            let ratios: Vec<f64> = scenes.iter().map(capped).collect();
            println!(
                "\nAgainst {}, the mean of {} {noun} is {:.2}x, counting none as more than {RATIO_CAP}x.",
                driver.label,
                ratios.len(),
                geometric_mean(&ratios)
            );
            println!("The least is {:.2}x, in {}.", worst.ratio, worst.name);
        }
    }

    pub fn finish(self) -> Result<()> {
        self.finish_table();
        for note in &self.notes {
            println!("{note}");
        }
        ensure!(
            self.scoria_failures == 0,
            "{} did not run {} scenes",
            self.drivers[0].label,
            self.scoria_failures
        );
        Ok(())
    }
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    let sum: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
    (sum / ratios.len() as f64).exp()
}

fn mean_cell(ratios: &[f64]) -> String {
    if ratios.is_empty() {
        return String::new();
    }
    let count = format!("of {} scenes", ratios.len());
    format!("{count:>21} {:7.2}x", geometric_mean(ratios))
}

fn print_row(name: &str, cells: impl IntoIterator<Item = String>) {
    let mut row = format!("{name:SCENE_WIDTH$}");
    for cell in cells {
        row += &format!("{cell:CELL_WIDTH$}");
    }
    println!("{}", row.trim_end());
}
