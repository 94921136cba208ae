//! Runs one scene on one driver, in this process.

use std::io::BufRead;
use std::path::Path;

use anyhow::Result;
use scoria_tests::scenes::{Scale, Scene, Workload};
use scoria_tests::{Feature, Gpu, Instance, loader};

/// Untimed frames, in which drivers compile shaders and touch their memory.
pub const WARM_UP_FRAMES: u32 = 2;

pub const READY: &str = "ready";
pub const UNSUPPORTED: &str = "unsupported";

/// Says [`READY`] or [`UNSUPPORTED`], answers each line of input with a frame's elapsed and CPU milliseconds, and
/// answers the end of input with the peak memory in MiB.
pub fn serve(scene: &Scene, scale: Scale, picture: Option<&Path>) -> Result<()> {
    let instance = Instance::new(loader::system()?, Default::default())?;
    let is_supported = |feature: &Feature| feature.is_supported(&instance);
    if !scene.features.iter().all(is_supported) {
        println!("{UNSUPPORTED}");
        return Ok(());
    }
    let gpu = Gpu::new(instance, scene.features)?;
    let workload = (scene.build)(&gpu, scale);
    println!("{READY}");
    for line in std::io::stdin().lock().lines() {
        line?;
        let start = cpu_milliseconds();
        let elapsed = workload.frame_milliseconds(&gpu);
        let cpu = cpu_milliseconds() - start;
        println!("{elapsed} {cpu}");
    }
    let peak = peak_mebibytes();
    if let Some(path) = picture {
        workload.picture(&gpu).save(path)?;
    }
    println!("{peak}");
    Ok(())
}

pub fn run_alone(
    name: &str,
    features: &[Feature],
    build: impl Fn(&Gpu) -> Workload,
    frames: u32,
    picture: Option<&Path>,
) -> Result<()> {
    let instance = Instance::new(loader::system()?, Default::default())?;
    let gpu = Gpu::new(instance, features)?;
    let workload = build(&gpu);
    for _ in 0..WARM_UP_FRAMES {
        workload.frame_milliseconds(&gpu);
    }
    let mut times = Vec::new();
    for _ in 0..frames {
        times.push(workload.frame_milliseconds(&gpu));
    }
    let milliseconds = median(times);
    let device = gpu.instance.device_name();
    let peak = peak_mebibytes();
    println!("{name} on {device}: {milliseconds:.2} ms (median of {frames}), {peak:.0} MiB");
    if let Some(path) = picture {
        workload.picture(&gpu).save(path)?;
    }
    Ok(())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

pub fn cpu_milliseconds() -> f64 {
    // The kernel brings the total up to date only for threads that are not running.
    std::thread::sleep(std::time::Duration::from_micros(200));
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: it writes one `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// The most memory that this process has had resident.
fn peak_mebibytes() -> f64 {
    scoria_tests::stress::status_bytes("VmHWM") as f64 / f64::from(1 << 20)
}
