//! Times real programs on several drivers, and compares their results.

mod catalogue;
mod install;
mod measure;
mod report;

use anyhow::{Result, ensure};

use crate::drivers::Driver;

use catalogue::APPLICATIONS;
use measure::{Backend, Job};
use report::Report;

pub use measure::Method;

pub fn list() {
    for application in APPLICATIONS {
        for case in application.cases {
            println!("{:24}{}", application.name_of(case), case.summary);
        }
    }
}

/// Runs the cases whose names contain one of `words`, or all if there are none. The first of `drivers` is Scoria.
pub fn run(drivers: &[Driver], method: Method, words: &[String]) -> Result<()> {
    let is_chosen = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let mut jobs = Vec::new();
    for application in APPLICATIONS {
        for case in application.cases {
            if is_chosen(&application.name_of(case)) {
                jobs.push(Job {
                    application,
                    case,
                    packages: install::ensure(application)?,
                });
            }
        }
    }
    ensure!(!jobs.is_empty(), "no case matches; see --apps --list");

    let mut report = Report::start(drivers, method);
    for job in &jobs {
        let mut backends: Vec<Backend> = drivers.iter().map(Backend::Vulkan).collect();
        if job.application.has_native_backend {
            backends.push(Backend::Native);
        }
        let outcomes = measure::in_turns(job, &backends, method)?;
        report.add(job, &outcomes);
    }
    report.finish()
}
