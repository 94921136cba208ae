//! Checks that scenes have the same bits however Scoria is set up.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::scenes::{Generated, SCENES, Scale};
use crate::{Feature, Gpu, Instance, loader};

#[derive(Clone, Copy, Debug)]
struct Setup {
    back_end: &'static str,
    threads: u32,
    has_odd_float_mode: bool,
}

/// Those that this CPU can run, fastest first.
pub fn back_ends() -> Vec<&'static str> {
    let mut names = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        names.extend(is_x86_feature_detected!("avx512vl").then_some("avx512"));
        names.extend(is_x86_feature_detected!("avx2").then_some("avx2"));
    }
    names.push("portable");
    names
}

fn setups() -> Vec<Setup> {
    let plain = Setup {
        back_end: back_ends()[0],
        threads: 2,
        has_odd_float_mode: false,
    };
    let mut setups = Vec::from_iter(
        back_ends()
            .into_iter()
            .map(|back_end| Setup { back_end, ..plain }),
    );
    setups.extend([1, 7, 32].map(|threads| Setup { threads, ..plain }));
    setups.push(Setup {
        has_odd_float_mode: true,
        ..plain
    });
    setups
}

/// Rounds upward and flushes subnormals, if `is_odd`. `work` must do no arithmetic of its own.
fn in_float_mode<T>(is_odd: bool, work: impl FnOnce() -> T) -> T {
    let set = |_is_odd: bool| {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: exceptions stay masked, and the standard mode is restored below.
        unsafe {
            std::arch::asm!("ldmxcsr [{}]", in(reg) &if _is_odd { 0xdfc0_u32 } else { 0x1f80 });
        }
    };
    set(is_odd);
    let result = work();
    set(false);
    result
}

/// The hash of a picture, which must not be blank.
fn hash<T: Hash + PartialEq>(name: &str, pixels: &[T]) -> u64 {
    assert!(
        pixels.iter().any(|pixel| *pixel != pixels[0]),
        "{name} is blank"
    );
    let mut hasher = DefaultHasher::new();
    pixels.hash(&mut hasher);
    hasher.finish()
}

/// Calls `render` on a device for each setup, and panics if the hashes that it returns are not all the same.
///
/// # Safety
/// No other thread may use the environment meanwhile.
unsafe fn compare(
    features: &[Feature],
    render: impl Fn(&Gpu, Setup) -> Vec<(String, u64)>,
) -> usize {
    let mut expected: Option<Vec<(String, u64)>> = None;
    for setup in setups() {
        // SAFETY: passed on from the caller.
        unsafe {
            std::env::set_var("SCORIA_BACKEND", setup.back_end);
            std::env::set_var("SCORIA_THREADS", setup.threads.to_string());
        }
        // The device's threads inherit the mode.
        let create = || {
            Gpu::new(
                Instance::new(loader::system()?, Default::default())?,
                features,
            )
        };
        let hashes = render(
            &in_float_mode(setup.has_odd_float_mode, create).unwrap(),
            setup,
        );
        for (got, expected) in hashes
            .iter()
            .zip(expected.get_or_insert_with(|| hashes.clone()))
        {
            assert_eq!(got, expected, "with {setup:?}");
        }
    }
    setups().len() * expected.map_or(0, |hashes| hashes.len())
}

/// Returns how many pictures agreed.
///
/// # Safety
/// No other thread may use the environment meanwhile.
pub unsafe fn check_benchmark_scenes(scale: Scale) -> usize {
    let features = Vec::from_iter(SCENES.iter().flat_map(|scene| scene.features).copied());
    let render = |gpu: &Gpu, setup: Setup| {
        let hashes = SCENES.iter().map(|scene| {
            let frames = if setup.threads == 7 && !scene.measures_compilation() {
                3
            } else {
                1
            };
            let repeats: Vec<u64> = gpu.scope(|| {
                let workload = (scene.build)(gpu, scale);
                (0..frames)
                    .map(|_| {
                        (
                            workload.frame_milliseconds(gpu),
                            hash(scene.name, &workload.picture(gpu).pixels),
                        )
                            .1
                    })
                    .collect()
            });
            assert!(
                repeats.iter().all(|&again| again == repeats[0]),
                "{} differs from frame to frame",
                scene.name
            );
            (scene.name.to_owned(), repeats[0])
        });
        hashes.collect()
    };
    // SAFETY: passed on from the caller.
    unsafe { compare(&features, render) }
}

/// Returns how many pictures agreed.
///
/// # Safety
/// No other thread may use the environment meanwhile.
pub unsafe fn check_generated_scenes(count: u64) -> usize {
    let render = |gpu: &Gpu, setup: Setup| {
        let hashes = (0..count).map(|seed| {
            let scene = Generated::new(seed);
            let name = format!("seed {seed}");
            let hash = hash(
                &name,
                &in_float_mode(setup.has_odd_float_mode, || gpu.scope(|| scene.render(gpu))),
            );
            (name, hash)
        });
        hashes.collect()
    };
    // SAFETY: passed on from the caller.
    unsafe { compare(Generated::FEATURES, render) }
}
