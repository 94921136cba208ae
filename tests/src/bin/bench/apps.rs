//! Times real programs on several drivers, and compares their results.

mod catalogue;
mod install;
mod measure;
mod output;
mod report;

use anyhow::{Result, ensure};

use crate::drivers::Driver;

use catalogue::{APPLICATIONS, Group};
use measure::{Backend, Job};
use report::Report;

pub use measure::Method;

pub fn list() {
    for application in APPLICATIONS {
        for case in application.cases {
            let name = application.name_of(case);
            println!("{name:24}{:10}{}", application.group.name(), case.summary);
        }
    }
}

/// Runs the cases whose names contain one of `words` or whose group is one of them, or all if there are no words. The
/// first of `drivers` is Scoria.
pub fn run(drivers: &[Driver], method: Method, words: &[String]) -> Result<()> {
    let mut jobs = Vec::new();
    for application in APPLICATIONS {
        for case in application.cases {
            let name = application.name_of(case);
            let chooses = |word: &String| name.contains(word) || word == application.group.name();
            if words.is_empty() || words.iter().any(chooses) {
                jobs.push(Job {
                    application,
                    case,
                    packages: install::ensure(application)?,
                });
            }
        }
    }
    ensure!(!jobs.is_empty(), "no case matches; see --apps --list");

    for driver in drivers {
        println!("{:16}{}", driver.label, driver.description);
    }
    let mut failed_cases = 0;
    for group in Group::ALL {
        let is_member = |job: &&Job| job.application.group == group;
        let members: Vec<&Job> = jobs.iter().filter(is_member).collect();
        if !members.is_empty() {
            failed_cases += run_group(group, &members, drivers, method)?;
        }
    }
    ensure!(
        failed_cases == 0,
        "{} gave no right result in {failed_cases} cases",
        drivers[0].label
    );
    Ok(())
}

/// Prints the group's table, and returns the number of cases in which Scoria gave no right result.
fn run_group(group: Group, jobs: &[&Job], drivers: &[Driver], method: Method) -> Result<usize> {
    let mut report = Report::start(group, drivers, method);
    for job in jobs {
        let mut backends: Vec<Backend> = drivers.iter().map(Backend::Vulkan).collect();
        if job.application.has_native_backend {
            backends.push(Backend::Native);
        }
        let outcomes = measure::in_turns(job, &backends, method)?;
        report.add(job, &outcomes);
    }
    Ok(report.finish())
}
