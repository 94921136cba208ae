//! Runs parts of the Vulkan CTS through `deqp-runner`.

mod cases;
mod comparison;
mod report;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use self::comparison::Comparison;
use self::report::{KnownFailures, Report, Statuses};
use crate::workspace::{Workspace, select_driver};

const NEEDS_DEQP: &str = "set DEQP_VK to the path of a deqp-vk executable, built from \
    https://github.com/KhronosGroup/VK-GL-CTS (external/vulkancts/README.md there says how)";

const NEEDS_RUNNER: &str = "cannot start deqp-runner: run `cargo install deqp-runner`, or set DEQP_RUNNER to the path of the executable";

#[derive(clap::Args)]
pub struct Options {
    /// Subsets from tests/cts/subsets/, or patterns such as 'dEQP-VK.clipping.*' [default: every subset].
    subsets: Vec<String>,
    /// Run the cases named in this file, one a line. Anything after a comma is ignored.
    #[arg(long, value_name = "FILE", conflicts_with = "subsets")]
    cases: Option<PathBuf>,
    /// Run only this many of the cases, drawn at random.
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Seed of the sample.
    #[arg(long, default_value_t = 1, requires = "sample")]
    seed: u64,
    /// Test the driver of this manifest in place of Scoria. Scoria's known failures then do not apply.
    #[arg(long, value_name = "MANIFEST")]
    driver: Option<PathBuf>,
    /// Compare with the results.csv of a run on another driver.
    #[arg(long, value_name = "FILE")]
    beside: Option<PathBuf>,
    /// Processes to run at once [default: one a core].
    #[arg(long, short)]
    jobs: Option<usize>,
    /// Seconds allowed for one case.
    #[arg(long, default_value_t = 60)]
    timeout: u32,
    /// Components of a case's name, after dEQP-VK, that make up a row of the table.
    #[arg(long, default_value_t = 2)]
    depth: usize,
    /// Folder for the results and the logs of failures [default: target/cts].
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

/// The two programs that run the cases.
struct Tools {
    deqp: PathBuf,
    runner: OsString,
}

impl Tools {
    fn find() -> Result<Self> {
        let deqp = std::env::var_os("DEQP_VK")
            .map(PathBuf::from)
            .filter(|path| path.is_file())
            .context(NEEDS_DEQP)?;
        let deqp = deqp.canonicalize()?;
        let runner = std::env::var_os("DEQP_RUNNER").unwrap_or_else(|| "deqp-runner".into());
        Command::new(&runner)
            .arg("--version")
            .output()
            .context(NEEDS_RUNNER)?;
        Ok(Self { deqp, runner })
    }

    /// Runs the cases on the driver of `manifest`, and returns the text of the runner's results.
    fn run_cases(
        &self,
        names: &[String],
        manifest: &Path,
        output: &Path,
        options: &Options,
    ) -> Result<String> {
        let case_list = output.join("cases.txt");
        fs::write(&case_list, names.join("\n") + "\n")?;

        // Results of an earlier run must not stand in for a run that dies.
        let results = output.join("results.csv");
        if results.exists() {
            fs::remove_file(&results)?;
        }

        let jobs = options.jobs.unwrap_or(0);
        let mut command = Command::new(&self.runner);
        select_driver(&mut command, manifest);
        command.arg("run");
        command.arg("--deqp").arg(&self.deqp);
        command.arg("--caselist").arg(&case_list);
        command.arg("--output").arg(output);
        command.arg("--timeout").arg(options.timeout.to_string());
        command.arg("--jobs").arg(jobs.to_string());
        command.arg("--");
        command.arg("--deqp-log-images=disable");
        command.arg("--deqp-log-shader-sources=disable");
        // The runner's exit status counts known failures too, so the verdict comes from its results.
        command.status().context(NEEDS_RUNNER)?;
        read(&results)
    }
}

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    let tools = Tools::find()?;
    let lists = workspace.root.join("tests/cts");
    let manifest = match &options.driver {
        Some(peer) => peer
            .canonicalize()
            .context("cannot find the driver's manifest")?,
        None => workspace.build_driver()?,
    };
    let known_failures = if options.driver.is_some() {
        KnownFailures::default()
    } else {
        KnownFailures::parse(&read(&lists.join("known-failures.txt"))?)?
    };
    let default_output = workspace.target.join("cts");
    let output = std::path::absolute(options.output.as_ref().unwrap_or(&default_output))?;
    fs::create_dir_all(&output)?;

    let mut names = if let Some(file) = &options.cases {
        cases::parse_list(&read(file)?)
    } else {
        let patterns = cases::patterns(&lists.join("subsets"), &options.subsets)?;
        cases::matching(&tools.deqp, &manifest, &output, &patterns)?
    };
    if let Some(count) = options.sample {
        cases::keep_sample(&mut names, count, options.seed);
    }
    ensure!(!names.is_empty(), "no case is selected");

    // It is read first, since this run may replace the file.
    let peer_results = options.beside.as_deref().map(read).transpose()?;
    let results = tools.run_cases(&names, &manifest, &output, options)?;
    let statuses = Statuses::parse(&results);
    let report = Report::new(&names, &statuses, &known_failures, options.depth);
    print!("\n{report}");
    if let Some(peer_results) = &peer_results {
        let peer = Statuses::parse(peer_results);
        print!(
            "\n{}",
            Comparison::new(&names, &statuses, &peer, options.depth)
        );
    }
    println!("\nResults and logs are in {}", output.display());
    ensure!(
        report.unexpected.is_empty(),
        "{} cases failed unexpectedly",
        report.unexpected.len()
    );
    Ok(())
}

fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

/// The lines of `text` that are neither blank nor comments.
fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}
