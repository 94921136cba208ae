//! Derivatives, interpolation functions and helper invocations.
//!
//! A quad's lanes are its top left, top right, bottom left and bottom right pixel.

use scoria_jit::{Bool, F32};
use spirv::{GlslStd450Op as Gl, Op};

use super::Translator;
use super::pointers::Pointer;
use crate::alu::numbers::Float;
use crate::alu::{Words, truths};
use crate::environment::Location;
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;

/// The differences along x and y, which are the same for a whole quad unless they are fine.
pub(super) fn derivatives(value: F32, fine: bool) -> [F32; 2] {
    let patterns = if fine {
        [([1, 1, 3, 3], [0, 0, 2, 2]), ([2, 3, 2, 3], [0, 1, 0, 1])]
    } else {
        [([1; 4], [0; 4]), ([2; 4], [0; 4])]
    };
    patterns.map(|(to, from)| value.quad_swizzle(to) - value.quad_swizzle(from))
}

impl Translator<'_> {
    pub(super) fn is_helper(&self) -> Bool {
        self.live.map_or(Bool::from(false), |live| !live.get())
    }

    pub(super) fn demote(&mut self) {
        self.info.discards = true;
        for live in self.live.iter() {
            live.set(Bool::from(false));
        }
    }

    /// Returns whether the instruction was one of those that only fragment shaders have.
    pub(super) fn fragment_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        let combine: fn([F32; 2]) -> F32 = match instruction.op {
            Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => |[x, _]| x,
            Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => |[_, y]| y,
            Op::Fwidth | Op::FwidthFine | Op::FwidthCoarse => |[x, y]| x.abs() + y.abs(),
            Op::DemoteToHelperInvocation => return Ok((self.demote(), true).1),
            Op::IsHelperInvocationEXT => {
                return self
                    .define(instruction, truths([self.is_helper()]))
                    .map(|()| true);
            }
            Op::BeginInvocationInterlockEXT | Op::EndInvocationInterlockEXT => {
                return Ok((self.info.interlocked = true, true).1);
            }
            _ => return Ok(false),
        };
        self.info.needs_helpers = true;
        let fine = !matches!(
            instruction.op,
            Op::DPdxCoarse | Op::DPdyCoarse | Op::FwidthCoarse
        );
        let operand = self.operand(instruction.word(2)?)?;
        let number = self.module.ty(operand.ty)?.number()?;
        let values = operand
            .words
            .chunks(number.words())
            .map(|words| Float::from_words(number.bits(), words).single());
        let words = values
            .flat_map(|value| {
                Float::Single(combine(derivatives(value, fine))).to_words(number.bits())
            })
            .collect();
        self.define(instruction, words).map(|()| true)
    }

    pub(super) fn interpolate(&mut self, instruction: Instruction, op: Gl) -> Result<Words> {
        let location = match op {
            Gl::InterpolateAtCentroid => Location::Centroid,
            Gl::InterpolateAtSample => Location::Sample(self.scalar(instruction.word(5)?)?),
            _ => match *self.operand(instruction.word(5)?)?.words {
                [x, y] => Location::Offset([x.as_float(), y.as_float()]),
                _ => return Err(malformed!("an interpolation offset needs two floats")),
            },
        };
        match self.pointer(instruction.word(4)?)? {
            (ty, Pointer::Cells(cells)) => self.load_cells(ty, &cells, Some(location)),
            _ => Err(malformed!("{op:?} needs an input")),
        }
    }
}
