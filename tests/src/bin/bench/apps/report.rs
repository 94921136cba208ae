//! Prints the table of one group of applications, a case as soon as it is measured.

use anyhow::Result;

use super::catalogue::Group;
use super::measure::{Backend, Job, Measurement, Method};
use crate::drivers::Driver;
use crate::report::{CHANNEL_TOLERANCE, geometric_mean};

/// No ratio counts as more than this, so that one slow path in a peer cannot carry the mean.
const HIGHEST_COUNTED_RATIO: f64 = 20.0;

/// A peer's time over Scoria's.
#[derive(Clone)]
struct CaseRatio {
    name: String,
    ratio: f64,
}

pub struct Report<'a> {
    group: Group,
    drivers: &'a [Driver],
    /// For each driver, the cases in which both its result and Scoria's were right.
    ratios: Vec<Vec<CaseRatio>>,
    /// The same for the CPU time of the drivers' threads.
    driver_ratios: Vec<Vec<CaseRatio>>,
    cases: usize,
    failed_cases: usize,
    notes: Vec<String>,
}

impl<'a> Report<'a> {
    pub fn start(group: Group, drivers: &'a [Driver], method: Method) -> Self {
        print_legend(group, &drivers[0].label, method);
        print!(
            "{:24}{:12}{:>12}{:>21}",
            "case", "on", "first run", "steady"
        );
        if group == Group::Graphics {
            print!("{:>21}", "driver's CPU");
        }
        println!("{:>21}{:>19}", "peak memory", "error");
        Self {
            group,
            drivers,
            ratios: vec![Vec::new(); drivers.len()],
            driver_ratios: vec![Vec::new(); drivers.len()],
            cases: 0,
            failed_cases: 0,
            notes: Vec::new(),
        }
    }

    /// `outcomes` has one entry for each driver, and then one for the application's native back end if it has one.
    pub fn add(&mut self, job: &Job, outcomes: &[Result<Measurement>]) {
        let name = job.application.name_of(job.case);
        let reference_index = if job.application.has_native_backend {
            self.drivers.len()
        } else {
            0
        };
        let reference = outcomes[reference_index].as_ref().ok();
        let scoria = outcomes[0].as_ref().ok();
        let mut agrees = vec![false; outcomes.len()];
        for (index, outcome) in outcomes.iter().enumerate() {
            let driver = self.drivers.get(index);
            let label = driver.map_or(Backend::Native.label(), |driver| &driver.label);
            let mut cells = format!("{:>12}", "failed");
            match outcome {
                Ok(measurement) => {
                    cells = figures(self.group, measurement, scoria.filter(|_| index > 0));
                    let error = reference.map_or(f64::NAN, |reference| {
                        measurement.result.error(&reference.result)
                    });
                    if index != reference_index {
                        cells += &match self.group {
                            Group::Compute => format!("{error:10.1e}"),
                            Group::Graphics => format!("{:9.2}%", error * 100.0),
                        };
                    }
                    agrees[index] = error <= job.case.tolerance;
                    if !agrees[index] {
                        let note = format!("{name} on {label}: the result does not match");
                        self.notes.push(note);
                    }
                }
                Err(error) => self.notes.push(format!("{name} on {label}: {error:#}")),
            }
            let heading = if index == 0 { name.as_str() } else { "" };
            println!("{heading:24}{label:12}{}", cells.trim_end());
        }
        self.rank(&name, outcomes, &agrees);
    }

    fn rank(&mut self, name: &str, outcomes: &[Result<Measurement>], agrees: &[bool]) {
        self.cases += 1;
        let scoria = match &outcomes[0] {
            Ok(scoria) if agrees[0] => scoria,
            _ => {
                self.failed_cases += 1;
                return;
            }
        };
        for index in 1..self.drivers.len() {
            if let Ok(peer) = &outcomes[index]
                && agrees[index]
            {
                self.ratios[index].push(CaseRatio {
                    name: name.to_owned(),
                    ratio: peer.steady_milliseconds / scoria.steady_milliseconds,
                });
                self.driver_ratios[index].push(CaseRatio {
                    name: name.to_owned(),
                    ratio: peer.driver_milliseconds / scoria.driver_milliseconds,
                });
            }
        }
    }

    /// Returns the number of cases in which Scoria gave no right result.
    pub fn finish(self) -> usize {
        println!();
        self.print_means("Steady time", &self.ratios);
        if self.group == Group::Graphics {
            self.print_means("The driver's CPU time", &self.driver_ratios);
        }
        for note in &self.notes {
            println!("{note}");
        }
        self.failed_cases
    }

    fn print_means(&self, figure: &str, ratios: &[Vec<CaseRatio>]) {
        for (driver, cases) in self.drivers.iter().zip(ratios) {
            let Some(lowest) = cases.iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)) else {
                continue;
            };
            println!(
                "{figure} against {}, in {} of {} cases, counting no ratio as more than {HIGHEST_COUNTED_RATIO}:",
                driver.label,
                cases.len(),
                self.cases
            );
            println!(
                "the geometric mean is {:.2}x and the lowest {:.2}x, in {}.",
                capped_mean(cases),
                lowest.ratio,
                lowest.name
            );
        }
    }
}

fn print_legend(group: Group, scoria: &str, method: Method) {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let steps = method.steps;
    let cache = if method.keeps_shader_cache {
        "ONLY WHAT IS NOT CACHED"
    } else {
        "with no cache"
    };
    match group {
        Group::Compute => println!(
            "\nThe first run opens the device, compiles {cache} and does one step.\n\
             Steady time is the median of {steps} later steps on {threads} hardware threads.\n\
             The error is the normalised mean squared error against the row that has none."
        ),
        Group::Graphics => println!(
            "\nThe first run loads the scene, compiles {cache} and draws one frame.\n\
             Steady time is the median of {steps} whole frames on {threads} hardware threads, with warm caches.\n\
             The driver's CPU is the time that its threads ran in a frame, added up.\n\
             The error is the share of pixels with a channel more than {CHANNEL_TOLERANCE} from {scoria}'s."
        ),
    }
    println!("A ratio is the row's figure over {scoria}'s, so above 1 {scoria} is ahead.\n");
}

fn capped_mean(cases: &[CaseRatio]) -> f64 {
    let counted = |case: &CaseRatio| case.ratio.min(HIGHEST_COUNTED_RATIO);
    geometric_mean(&cases.iter().map(counted).collect::<Vec<_>>())
}

/// The group's figures, each followed by its ratio to `scoria`'s if that is given.
fn figures(group: Group, measurement: &Measurement, scoria: Option<&Measurement>) -> String {
    let ratio = |figure: fn(&Measurement) -> f64| match scoria {
        Some(scoria) => format!("{:.2}x", figure(measurement) / figure(scoria)),
        None => String::new(),
    };
    let mut cells = format!(
        "{:9.0} ms{:>9}{:9.2} ms{:>9}",
        measurement.first_milliseconds,
        ratio(|measured| measured.first_milliseconds),
        measurement.steady_milliseconds,
        ratio(|measured| measured.steady_milliseconds),
    );
    if group == Group::Graphics {
        cells += &format!(
            "{:9.2} ms{:>9}",
            measurement.driver_milliseconds,
            ratio(|measured| measured.driver_milliseconds),
        );
    }
    cells += &format!(
        "{:8.0} MiB{:>9}",
        measurement.mebibytes,
        ratio(|measured| measured.mebibytes),
    );
    cells
}

#[cfg(test)]
mod tests {
    use super::{CaseRatio, capped_mean};

    #[test]
    fn a_huge_ratio_counts_as_twenty() {
        let cases = [5.0, 1000.0].map(|ratio| CaseRatio {
            name: String::new(),
            ratio,
        });
        assert!((capped_mean(&cases) - 10.0).abs() < 1e-9);
    }
}
