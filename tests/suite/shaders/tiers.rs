//! Routines that have become hot, and the settings that show the compiler's work.

use scoria_tests::{Pass, RGBA8, Resource};

use crate::support::{
    assert_pixels, draw, full_screen, gpu, in_child, map, paths_in, random_texels,
};

const TABLE_LOOKUP: &str = "layout(binding = 0) uniform Table { vec4 t[64]; };
    void main() { result = t[int(gl_FragCoord.x) & 63]; }";

fn draw_table(size: [u32; 2]) {
    let gpu = gpu(&[]);
    let table = random_texels(64, 1);
    let to_floats = |texel: &[u8; 4]| texel.map(|level| f32::from(level) / 255.0);
    let floats = Vec::from_iter(table.iter().map(to_floats));
    let target = gpu.attachment(RGBA8, size);
    let mut graphics = full_screen(&Pass::new(&[target], None), TABLE_LOOKUP);
    graphics
        .sets
        .push(gpu.descriptors(&[Resource::Uniform(gpu.buffer(&floats))]));
    draw(&gpu, &graphics, 3);
    assert_pixels(&gpu.read::<[u8; 4]>(target), size, |x, _| {
        table[x as usize & 63]
    });
}

#[test]
fn a_lookup_of_whole_vectors_is_right_once_it_is_hot() {
    in_child(&[("SCORIA_TIER", "auto")], || draw_table([1024, 1024]));
}

#[test]
fn the_tier_decides_whether_a_cold_routine_has_stages() {
    for (tier, has_stages) in [
        ("auto", false),
        ("unoptimised", false),
        ("first", false),
        ("last", true),
        ("finest", true),
    ] {
        let log = in_child(&[("SCORIA_TIER", tier), ("SCORIA_LOG", "debug")], || {
            draw_table([80, 8]);
        });
        assert!(log.contains("compiled fragment shader"), "{tier}: {log}");
        assert_eq!(log.contains("in stages"), has_stages, "{tier}: {log}");
    }
}

#[test]
fn a_dump_has_the_ir_after_each_pass() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("not yet made");
    let variables = [
        ("SCORIA_DUMP", target.to_str().unwrap()),
        ("SCORIA_TIER", "auto"),
    ];
    in_child(&variables, || {
        let source = "uint f(uint x) { return x ^ 0xabcdu; }";
        assert_eq!(map(&gpu(&[]), "uint", source, &[1_u32]), [0xabcc]);
    });
    let path = paths_in(target)
        .into_iter()
        .find(|path| path.to_string_lossy().ends_with("compute-shader.ir"))
        .unwrap();
    let listing = std::fs::read_to_string(&path).unwrap();
    for pass in ["Build", "Promote", "Predicate", "Hoist"] {
        let after = listing
            .split("; after ")
            .find(|section| section.starts_with(pass))
            .unwrap();
        let is_the_xor = |line: &str| line.contains("Xor") && line.ends_with("0xabcd");
        assert!(after.lines().any(is_the_xor), "{after}");
    }
}
