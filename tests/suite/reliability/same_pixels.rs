//! The same bits for every back end, thread count and floating-point mode.

use scoria_tests::sameness::{check_benchmark_scenes, check_generated_scenes};
use scoria_tests::scenes::{Generated, SCENES, Scale, Scene, cliffs};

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

#[test]
fn from_a_vertex_shader_and_from_a_mesh_shader() {
    let [from_vertices, from_meshlets] = ["mesh", "meshlets"].map(|name| {
        let scene = Scene::named(name).unwrap();
        let gpu = gpu(scene.features);
        let workload = (scene.build)(&gpu, SMALL);
        workload.frame_milliseconds(&gpu);
        workload.picture(&gpu).pixels
    });
    assert!(from_vertices == from_meshlets);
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

#[test]
fn the_tiny_cases_of_the_benchmark_are_valid_vulkan_and_draw_something() {
    let cases = cliffs::cases();
    let features = Vec::from_iter(cases.iter().flat_map(|case| &case.features).copied());
    let gpu = gpu(&features);
    for case in &cases {
        let name = &case.name;
        assert!(case.runs_on(&gpu), "{name}");
        let pixels = gpu.scope(|| {
            let workload = (case.build)(&gpu);
            workload.frame_milliseconds(&gpu);
            workload.picture(&gpu).pixels
        });
        let is_uniform = pixels.iter().all(|&pixel| pixel == pixels[0]);
        assert_eq!(is_uniform, name.starts_with("clear"), "{name}");
        let messages = gpu.instance.take_messages();
        assert!(messages.is_empty(), "{name}: {messages:?}");
    }
}
