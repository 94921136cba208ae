//! `scoria run --profile`, and the variable that it sets.

use ash::{ext, vk};
use scoria_tests::{Gpu, Resource, glsl};

use crate::support::{gpu_with_extensions, in_child};

const COUNT: &str = "layout(local_size_x = 64) in;
    layout(binding = 0) buffer Counts { uint counts[]; };
    void main() { atomicAdd(counts[gl_GlobalInvocationID.x * 7 % 64], 1); }";

fn run_counter(gpu: &Gpu, name: Option<&std::ffi::CStr>) {
    let set = gpu.descriptors(&[Resource::Storage(gpu.buffer(&[0_u32; 64]))]);
    let program = gpu.compute_program(&glsl::compute(COUNT), &[set], &[]);
    if let Some(name) = name {
        let commands = ext::debug_utils::Device::new(&gpu.instance.raw, &gpu.device);
        let info = vk::DebugUtilsObjectNameInfoEXT::default()
            .object_handle(program.pipeline())
            .object_name(name);
        // SAFETY: the pipeline is the device's.
        unsafe { commands.set_debug_utils_object_name(&info) }.unwrap();
    }
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.dispatch([100, 1, 1]);
    });
}

fn run_two_pipelines() {
    let gpu = gpu_with_extensions(&[ext::debug_utils::NAME], &[]);
    run_counter(&gpu, Some(c"tally"));
    run_counter(&gpu, None);
    let map = format!("/tmp/perf-{}.map", std::process::id());
    if let Ok(symbols) = std::fs::read_to_string(&map) {
        eprintln!("symbols: {symbols}");
        std::fs::remove_file(map).unwrap();
    }
    if std::env::var_os("KEEPS_DEVICE").is_some() {
        std::mem::forget(gpu);
    }
}

#[test]
fn a_profile_names_pipelines_and_slow_paths_once_however_the_program_ends() {
    for ending in ["KEEPS_DEVICE", "DESTROYS_DEVICE"] {
        let log = in_child(&[("SCORIA_PROFILE", "1"), (ending, "1")], run_two_pipelines);
        assert_eq!(log.matches("scoria: profile").count(), 1, "{log}");
        for title in ["  tally: compute shader", "  pipeline 2: compute shader"] {
            let row = log.lines().find(|line| line.ends_with(title));
            let cells = Vec::from_iter(row.expect(&log).split_whitespace());
            for milliseconds in [cells[0], cells[2]] {
                assert!(milliseconds.parse::<f64>().unwrap() > 0.0, "{log}");
            }
        }
        assert!(log.contains("compute shader: atomics that lock"), "{log}");
        let first_symbol = log.lines().find(|line| line.starts_with("symbols: "));
        assert!(
            first_symbol
                .expect(&log)
                .contains(" tally: compute shader [")
        );
    }
}

#[test]
fn without_the_setting_there_is_no_profile() {
    let log = in_child(&[("SCORIA_PROFILE", "0")], run_two_pipelines);
    assert!(
        !log.contains("profile") && !log.contains("symbols"),
        "{log}"
    );
}
