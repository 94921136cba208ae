//! Runs one scene on one driver, in this process.

use std::io::BufRead;
use std::path::Path;

use anyhow::Result;
use scoria_tests::{Gpu, Instance, loader};

use crate::comparison::{WARM_UP_FRAMES, median};
use scoria_tests::scenes::{Scale, Scene};

pub const READY: &str = "ready";
pub const UNSUPPORTED: &str = "unsupported";

/// Says [`READY`] or [`UNSUPPORTED`], answers each line of input with a frame's elapsed and CPU milliseconds, and
/// answers the end of input with the peak memory in MiB.
pub fn serve(scene: &Scene, scale: Scale, picture: Option<&Path>) -> Result<()> {
    let instance = Instance::new(loader::system()?, Default::default())?;
    if !scene
        .features
        .iter()
        .all(|feature| feature.is_supported(&instance))
    {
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
        println!("{elapsed} {}", cpu_milliseconds() - start);
    }
    let peak = peak_mebibytes();
    picture
        .map(|path| workload.picture(&gpu).save(path))
        .transpose()?;
    println!("{peak}");
    Ok(())
}

pub fn run_alone(scene: &Scene, scale: Scale, frames: u32, picture: Option<&Path>) -> Result<()> {
    let gpu = Gpu::new(
        Instance::new(loader::system()?, Default::default())?,
        scene.features,
    )?;
    let workload = (scene.build)(&gpu, scale);
    let times = (0..WARM_UP_FRAMES + frames).map(|_| workload.frame_milliseconds(&gpu));
    let milliseconds = median(times.collect::<Vec<_>>().split_off(WARM_UP_FRAMES as usize));
    let device = gpu.instance.device_name();
    let peak = peak_mebibytes();
    println!(
        "{} on {device}: {milliseconds:.2} ms (median of {frames}), {peak:.0} MiB",
        scene.name
    );
    picture.map_or(Ok(()), |path| workload.picture(&gpu).save(path))
}

fn cpu_milliseconds() -> f64 {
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
