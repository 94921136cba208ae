//! The same bits for every back end, thread count and floating-point mode.

use scoria_tests::sameness::{check_benchmark_scenes, check_generated_scenes};
use scoria_tests::scenes::{Generated, SCENES, Scale};

use crate::support::{gpu, in_child};

const SMALL: Scale = Scale {
    shrink: 8,
    multiple: 1,
};

#[test]
fn in_the_benchmark_scenes() {
    in_child(&[], || {
        // SAFETY: the child runs nothing else.
        let compared = unsafe { check_benchmark_scenes(SMALL) };
        assert!(compared >= 5 * SCENES.len());
    });
}

#[test]
fn in_generated_scenes() {
    in_child(&[], || {
        // SAFETY: the child runs nothing else.
        let compared = unsafe { check_generated_scenes(40) };
        assert!(compared >= 5 * 40);
    });
}

/// A routine that has run for long is compiled again.
#[test]
fn before_and_after_shaders_get_hot() {
    let log = in_child(&[("SCORIA_LOG", "debug")], || {
        for scene in SCENES.iter().filter(|scene| !scene.measures_compilation()) {
            let gpu = gpu(scene.features);
            let workload = (scene.build)(&gpu, SMALL);
            let after = |frames| {
                for _ in 0..frames {
                    workload.frame_milliseconds(&gpu);
                }
                workload.picture(&gpu).pixels
            };
            let cold = after(1);
            let hot = after(100);
            assert!(cold == hot, "{}", scene.name);
        }
    });
    for part in ["blocks", "quads"] {
        assert!(
            log.matches(&format!("{part} in stages")).count() >= 3,
            "{log}"
        );
    }
}

#[test]
fn those_scenes_are_valid_vulkan() {
    for scene in SCENES {
        let gpu = gpu(scene.features);
        (scene.build)(&gpu, SMALL).frame_milliseconds(&gpu);
        assert!(gpu.instance.take_messages().is_empty(), "{}", scene.name);
    }
    let gpu = gpu(Generated::FEATURES);
    for seed in 0..20 {
        Generated::new(seed).render(&gpu);
    }
}
