//! Makes one valid shader from a seed.

use std::process::Command;

use fastrand::Rng;

use super::grammar::{Context, Topics, Writer};
use crate::glsl::{self, Spirv};

/// The side of the picture. It has more blocks than go through a stage together.
pub(super) const WIDTH: u32 = 32;
pub(super) const WORKGROUPS: u32 = 2;
pub(super) const MAX_WORKGROUP_SIZE: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Stage {
    Vertex,
    Fragment,
    Compute,
}

impl Stage {
    /// Its topic in the grammar.
    fn name(self) -> &'static str {
        match self {
            Stage::Vertex => "vertex",
            Stage::Fragment => "fragment",
            Stage::Compute => "compute",
        }
    }
}

/// Each shader takes a random part of the topics, since some hide others: nothing after a store is cut into stages.
struct Topic {
    name: &'static str,
    percent: u8,
    /// It is taken only if all of these were. Spaces part them.
    needs: &'static str,
}

const fn topic(name: &'static str, percent: u8, needs: &'static str) -> Topic {
    Topic {
        name,
        percent,
        needs,
    }
}

const TOPICS: &[Topic] = &[
    topic("branches", 75, "any"),
    topic("loops", 55, "any"),
    topic("division", 35, "any"),
    topic("bitfields", 35, "any"),
    topic("arrays", 25, "any"),
    topic("few", 40, "any"),
    topic("constants", 40, "any"),
    topic("buffers", 70, "any"),
    topic("bindless", 30, "any"),
    topic("addresses", 30, "any"),
    topic("fetches", 40, "any"),
    topic("narrow", 40, "any"),
    topic("wide", 40, "any"),
    topic("floats", 80, "inexact"),
    topic("library", 50, "floats"),
    topic("halves", 40, "floats"),
    topic("doubles", 25, "floats"),
    topic("textures", 65, "floats"),
    topic("subgroups", 15, "inexact"),
    topic("stores", 80, "compute"),
    topic("shared", 50, "compute"),
    topic("atomics", 40, "compute"),
    topic("atomics", 8, "fragment"),
    topic("discards", 30, "fragment"),
    topic("depth", 40, "fragment"),
    topic("exports", 40, "depth"),
    topic("quads", 50, "inexact fragment"),
    topic("blends", 35, "inexact fragment"),
    topic("samples", 50, "blends"),
    topic("each", 50, "samples"),
];

pub struct Shader {
    pub source: String,
    pub(super) code: Spirv,
    pub(super) stage: Stage,
    pub(super) topics: Topics,
}

impl Shader {
    /// With `exact`, it keeps to what every driver must compute to the same bits.
    pub fn new(seed: u64, exact: bool) -> Shader {
        let mut random = Rng::with_seed(seed);
        let stage = match random.u8(..10) {
            0 => Stage::Vertex,
            1..4 => Stage::Compute,
            _ => Stage::Fragment,
        };
        let topics = choose_topics(&mut random, stage, exact);
        let source = write(&mut random, stage, &topics);
        let mut code = match stage {
            Stage::Vertex => glsl::vertex(&source),
            Stage::Fragment => glsl::fragment(&source),
            Stage::Compute => glsl::compute(&source),
        };
        if random.bool() {
            code = with_phis(&code);
        }
        Shader {
            source,
            code,
            stage,
            topics,
        }
    }
}

fn choose_topics(random: &mut Rng, stage: Stage, exact: bool) -> Topics {
    let mut topics = Topics::from(["any", stage.name()]);
    if !exact {
        topics.insert("inexact");
    }
    for topic in TOPICS {
        let is_possible = topic.needs.split(' ').all(|need| topics.contains(need));
        if is_possible && random.u8(..100) < topic.percent {
            topics.insert(topic.name);
        }
    }
    topics
}

fn write(random: &mut Rng, stage: Stage, topics: &Topics) -> String {
    let size = [7, 16, 40, MAX_WORKGROUP_SIZE][random.usize(..4)];
    let mut source = format!(
        "// {topics:?}\n#define {}\n#define WIDTH {WIDTH}\n#define SIZE {size}\n#define COUNT {}\n{}\n",
        stage.name().to_uppercase(),
        WORKGROUPS * size,
        include_str!("prelude.glsl"),
    );
    let deepest = random.u32(1..=4);
    let mut writer = Writer::new(random, topics);
    let mut context = Context {
        depth: 4,
        nesting: 0,
        in_loop: false,
        varying: true,
        functions: 0,
    };
    for nesting in [deepest / 3, deepest / 2, deepest] {
        let function = writer.symbol("FUNCTION", Context { nesting, ..context });
        source += &format!("uint f{}{function}\n", context.functions);
        context.functions += 1;
    }
    let run = writer.symbol("RUN", context);
    let main = writer.symbol("ALL_MAIN", context);
    format!("{source}uint run{run}\n{main}")
}

/// glslang keeps every value in a variable. Other compilers inline, and pass values through phis.
fn with_phis(code: &[u32]) -> Spirv {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.spv"), bytemuck::cast_slice(code)).unwrap();
    let passes = [
        "--wrap-opkill",
        "--merge-return",
        "--inline-entry-points-exhaustive",
        "--ssa-rewrite",
    ];
    let mut command = Command::new("spirv-opt");
    command.current_dir(&folder);
    command.args(["--target-env=vulkan1.2", "--scalar-block-layout"]);
    command.args(["in.spv", "-o", "out.spv"]);
    command.args(passes);
    let output = command
        .output()
        .expect("cannot start spirv-opt, from the package spirv-tools");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    glsl::words(&std::fs::read(folder.path().join("out.spv")).unwrap())
}
