//! Prints the table of applications, a case as soon as it is measured.

use anyhow::{Result, ensure};

use super::measure::{Job, Measurement, Method};
use crate::drivers::Driver;
use crate::report::geometric_mean;

/// No ratio counts as more than this, so that one slow path in a peer cannot carry the mean.
const HIGHEST_COUNTED_RATIO: f64 = 20.0;

const NATIVE_LABEL: &str = "own CPU";

/// A peer's steady time over Scoria's.
#[derive(Clone)]
struct CaseRatio {
    name: String,
    ratio: f64,
}

pub struct Report<'a> {
    drivers: &'a [Driver],
    /// For each driver, the cases in which both its result and Scoria's were right.
    ratios: Vec<Vec<CaseRatio>>,
    cases: usize,
    failed_cases: usize,
    notes: Vec<String>,
}

impl<'a> Report<'a> {
    pub fn start(drivers: &'a [Driver], method: Method) -> Self {
        for driver in drivers {
            println!("{:16}{}", driver.label, driver.description);
        }
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let scoria = &drivers[0].label;
        let steps = method.steps;
        let cache = if method.keeps_shader_cache {
            "ONLY WHAT MESA HAS NOT CACHED"
        } else {
            "with no cache"
        };
        println!(
            "\nThe first run opens the device, compiles {cache} and does one step.\n\
             Steady time is the median of {steps} later steps on {threads} hardware threads.\n\
             A ratio is the row's figure over {scoria}'s, so above 1 {scoria} is ahead.\n\
             The error is the normalised mean squared error against the row that has none.\n"
        );
        println!(
            "{:24}{:12}{:>12}{:>21}{:>21}{:>19}",
            "case", "on", "first run", "steady", "peak memory", "error"
        );
        Self {
            drivers,
            ratios: vec![Vec::new(); drivers.len()],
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
            let label = driver.map_or(NATIVE_LABEL, |driver| &driver.label);
            let mut cells = format!("{:>12}", "failed");
            match outcome {
                Ok(measurement) => {
                    cells = figures(measurement, scoria.filter(|_| index > 0));
                    let error = reference.map_or(f64::NAN, |reference| {
                        normalised_squared_error(&measurement.result, &reference.result)
                    });
                    if index != reference_index {
                        cells += &format!("{error:10.1e}");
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
            }
        }
    }

    pub fn finish(self) -> Result<()> {
        println!();
        for (driver, cases) in self.drivers.iter().zip(&self.ratios) {
            let Some(lowest) = cases.iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)) else {
                continue;
            };
            println!(
                "Steady time against {}, in {} of {} cases, counting no ratio as more than {HIGHEST_COUNTED_RATIO}:",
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
        for note in &self.notes {
            println!("{note}");
        }
        ensure!(
            self.failed_cases == 0,
            "{} gave no right result in {} cases",
            self.drivers[0].label,
            self.failed_cases
        );
        Ok(())
    }
}

fn capped_mean(cases: &[CaseRatio]) -> f64 {
    let counted = |case: &CaseRatio| case.ratio.min(HIGHEST_COUNTED_RATIO);
    geometric_mean(&cases.iter().map(counted).collect::<Vec<_>>())
}

/// The three figures, each followed by its ratio to `scoria`'s if that is given.
fn figures(measurement: &Measurement, scoria: Option<&Measurement>) -> String {
    let ratio = |figure: fn(&Measurement) -> f64| match scoria {
        Some(scoria) => format!("{:.2}x", figure(measurement) / figure(scoria)),
        None => String::new(),
    };
    format!(
        "{:9.0} ms{:>9}{:9.2} ms{:>9}{:8.0} MiB{:>9}",
        measurement.first_milliseconds,
        ratio(|measured| measured.first_milliseconds),
        measurement.steady_milliseconds,
        ratio(|measured| measured.steady_milliseconds),
        measurement.mebibytes,
        ratio(|measured| measured.mebibytes),
    )
}

/// Not finite, and so within no tolerance, if the lengths differ, a value is not finite, or the reference is blank.
fn normalised_squared_error(result: &[f32], reference: &[f32]) -> f64 {
    if result.len() != reference.len() {
        return f64::INFINITY;
    }
    let mut error = 0.0;
    let mut energy = 0.0;
    for (&value, &expected) in result.iter().zip(reference) {
        error += (f64::from(value) - f64::from(expected)).powi(2);
        energy += f64::from(expected).powi(2);
    }
    error / energy
}

#[cfg(test)]
mod tests {
    use super::{CaseRatio, capped_mean, normalised_squared_error};

    #[test]
    fn the_error_is_relative_to_the_reference() {
        assert_eq!(normalised_squared_error(&[3.0, 4.0], &[3.0, 4.0]), 0.0);
        assert_eq!(normalised_squared_error(&[3.0, 5.0], &[3.0, 4.0]), 0.04);
    }

    #[test]
    fn broken_results_have_no_finite_error() {
        assert!(!normalised_squared_error(&[1.0], &[1.0, 2.0]).is_finite());
        assert!(!normalised_squared_error(&[f32::NAN], &[1.0]).is_finite());
        assert!(!normalised_squared_error(&[0.0], &[0.0]).is_finite());
        assert!(!normalised_squared_error(&[], &[]).is_finite());
    }

    #[test]
    fn a_huge_ratio_counts_as_twenty() {
        let cases = [5.0, 1000.0].map(|ratio| CaseRatio {
            name: String::new(),
            ratio,
        });
        assert!((capped_mean(&cases) - 10.0).abs() < 1e-9);
    }
}
