//! Reads the entry point's execution modes.

use spirv::{BuiltIn, Decoration, ExecutionMode as Mode, ExecutionModel};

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
    for instruction in instructions
        .iter()
        .filter(|instruction| instruction.operands.first() == Some(&module.entry))
    {
        match instruction.enumerant(1, Mode::from_u32)? {
            Mode::LocalSize => {
                modes.workgroup_size = [
                    instruction.word(2)?,
                    instruction.word(3)?,
                    instruction.word(4)?,
                ]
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
                modes.input_primitive = Some(InputPrimitive::LinesWithAdjacency)
            }
            Mode::Triangles => modes.input_primitive = Some(InputPrimitive::Triangles),
            Mode::InputTrianglesAdjacency => {
                modes.input_primitive = Some(InputPrimitive::TrianglesWithAdjacency)
            }
            Mode::Quads => modes.input_primitive = Some(InputPrimitive::Quads),
            Mode::Isolines => modes.input_primitive = Some(InputPrimitive::Isolines),
            Mode::OutputPoints => modes.output_primitive = Some(OutputPrimitive::Points),
            Mode::OutputLineStrip => modes.output_primitive = Some(OutputPrimitive::LineStrip),
            Mode::OutputTriangleStrip => {
                modes.output_primitive = Some(OutputPrimitive::TriangleStrip)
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
    }
    if module.model == ExecutionModel::GLCompute {
        for (&id, constant) in &module.constants {
            if module.decorations.of(id).get(Decoration::BuiltIn)
                == Some(BuiltIn::WorkgroupSize as u32)
            {
                modes.workgroup_size = constant.words().try_into().unwrap_or(modes.workgroup_size);
            }
        }
    }
    let invocations = modes
        .workgroup_size
        .into_iter()
        .fold(1, u32::saturating_mul);
    if [Some(invocations), modes.output_vertices, modes.invocations]
        .into_iter()
        .max()
        > Some(Some(MAX_COUNT))
    {
        return Err(Error::TooLarge(
            "invocations in a group and vertices of an invocation",
            MAX_COUNT as usize,
        ));
    }
    Ok(modes)
}
