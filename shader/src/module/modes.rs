//! Reads the entry point's execution modes.

use spirv::{BuiltIn, ExecutionMode as Mode, ExecutionModel as Model, FPFastMathMode};

use super::Module;
use super::instruction::Instruction;
use crate::error::{Error, Result};
use crate::info::{InputPrimitive, Modes, OutputPrimitive, Spacing};

/// Bounds the invocations that run together and the vertices that one makes.
const MAX_COUNT: u32 = 1024;

pub(super) fn collect(module: &Module, instructions: &[Instruction]) -> Result<Modes> {
    let mut modes = Modes {
        workgroup_size: [1; 3],
        ..Modes::default()
    };
    for instruction in instructions {
        if instruction.optional(0) == Some(module.entry) {
            apply(module, instruction, &mut modes)?;
        }
    }
    if matches!(
        module.model,
        Model::GLCompute | Model::TaskEXT | Model::MeshEXT
    ) {
        apply_workgroup_size_constant(module, &mut modes);
    }
    check_counts(&modes)?;
    Ok(modes)
}

fn apply(module: &Module, instruction: &Instruction, modes: &mut Modes) -> Result<()> {
    match instruction.enumerant(1, Mode::from_u32)? {
        Mode::LocalSize => {
            for (axis, size) in modes.workgroup_size.iter_mut().enumerate() {
                *size = instruction.word(2 + axis)?;
            }
        }
        Mode::LocalSizeId => {
            for (axis, size) in modes.workgroup_size.iter_mut().enumerate() {
                *size = module.constant_word(instruction.word(2 + axis)?)?;
            }
        }
        Mode::EarlyFragmentTests => modes.early_fragment_tests = true,
        Mode::PostDepthCoverage => modes.post_depth_coverage = true,
        Mode::InputPoints => modes.input_primitive = Some(InputPrimitive::Points),
        Mode::InputLines => modes.input_primitive = Some(InputPrimitive::Lines),
        Mode::InputLinesAdjacency => {
            modes.input_primitive = Some(InputPrimitive::LinesWithAdjacency);
        }
        Mode::Triangles => modes.input_primitive = Some(InputPrimitive::Triangles),
        Mode::InputTrianglesAdjacency => {
            modes.input_primitive = Some(InputPrimitive::TrianglesWithAdjacency);
        }
        Mode::Quads => modes.input_primitive = Some(InputPrimitive::Quads),
        Mode::Isolines => modes.input_primitive = Some(InputPrimitive::Isolines),
        Mode::OutputPoints => modes.output_primitive = Some(OutputPrimitive::Points),
        Mode::OutputLineStrip | Mode::OutputLinesEXT => {
            modes.output_primitive = Some(OutputPrimitive::Lines);
        }
        Mode::OutputTriangleStrip | Mode::OutputTrianglesEXT => {
            modes.output_primitive = Some(OutputPrimitive::Triangles);
        }
        Mode::OutputPrimitivesEXT => modes.output_primitives = Some(instruction.word(2)?),
        Mode::DerivativeGroupQuadsKHR => modes.has_square_quads = true,
        Mode::RequireFullQuadsKHR => modes.needs_full_quads = true,
        Mode::FPFastMathDefault => {
            let bits = module.number(instruction.word(2)?)?.bits();
            let flags = module.constant_word(instruction.word(3)?)?;
            if forbids_fusing(flags) {
                modes.exact_widths.push(bits);
            }
            if keeps_specials(flags) {
                modes.widths_with_specials.push(bits);
            }
        }
        Mode::OutputVertices => modes.output_vertices = Some(instruction.word(2)?),
        Mode::Invocations => modes.invocations = Some(instruction.word(2)?),
        Mode::SpacingEqual => modes.spacing = Some(Spacing::Equal),
        Mode::SpacingFractionalEven => modes.spacing = Some(Spacing::FractionalEven),
        Mode::SpacingFractionalOdd => modes.spacing = Some(Spacing::FractionalOdd),
        Mode::VertexOrderCw => modes.clockwise = Some(true),
        Mode::VertexOrderCcw => modes.clockwise = Some(false),
        Mode::PointMode => modes.point_mode = true,
        // The others promise what Scoria always does, or allow what it has no use for.
        _ => {}
    }
    Ok(())
}

/// Takes the flags of a fast math mode.
pub(crate) fn forbids_fusing(flags: u32) -> bool {
    let allowing = FPFastMathMode::ALLOW_CONTRACT | FPFastMathMode::FAST;
    flags & allowing.bits() == 0
}

/// Takes the flags of a fast math mode.
pub(crate) fn keeps_specials(flags: u32) -> bool {
    let flags = FPFastMathMode::from_bits_truncate(flags);
    let waiving = FPFastMathMode::NOT_NAN | FPFastMathMode::NOT_INF | FPFastMathMode::NSZ;
    !flags.contains(waiving) && !flags.contains(FPFastMathMode::FAST)
}

/// A constant that is decorated as the workgroup's size overrides the execution mode.
fn apply_workgroup_size_constant(module: &Module, modes: &mut Modes) {
    for (&id, constant) in &module.constants {
        if module.decorations.of(id).built_in() == Some(BuiltIn::WorkgroupSize)
            && let Ok(size) = constant.words().try_into()
        {
            modes.workgroup_size = size;
        }
    }
}

fn check_counts(modes: &Modes) -> Result<()> {
    let [width, height, depth] = modes.workgroup_size;
    let counts = [
        width.saturating_mul(height).saturating_mul(depth),
        modes.output_vertices.unwrap_or(0),
        modes.output_primitives.unwrap_or(0),
        modes.invocations.unwrap_or(0),
    ];
    if counts.iter().any(|&count| count > MAX_COUNT) {
        return Err(Error::TooLarge(
            "invocations in a group and vertices of an invocation",
            MAX_COUNT as usize,
        ));
    }
    Ok(())
}
